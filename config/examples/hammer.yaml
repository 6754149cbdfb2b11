# A short hammer line: one SEG-2 file for each shot, and the positions in two tables.
name: hammer
input:
  path: shots/*.sg2
geometry:
  shots: shots.csv
  receivers: receivers.csv
near_surface_velocity: 600
preprocess:
  bandpass: [40, 60, 220, 280]
  mute: [[0, 0.015], [100, 0.08]]     # [offset, time]: removes the refraction
  tail_mute: [[0, 0.1], [100, 0.28]]  # removes the air wave and the ground roll
  agc: 0.1
stack:
  velocity_range: [500, 2500]
