# A long vibrator line over rough ground, with its geometry in the SEG-Y headers.
name: vibrator
input:
  path: line.sgy
near_surface_velocity: [[0, 2200], [15000, 2900], [40000, 2400]]  # [x, velocity]
preprocess:
  bandpass: [8, 12, 50, 65]
  mute: [[0, 0.1], [4000, 1.5]]
  agc: 0.5
stack:
  velocity_range: [2000, 6000]
  max_dips: 2  # keeps crossing events
statics: {iterations: 4}
compute: {tiles: 16}  # for a cluster; leave it out on one machine
