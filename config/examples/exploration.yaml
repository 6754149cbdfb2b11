# An exploration line: tens of kilometres of correlated vibrator data over hills, with SPS geometry.
name: exploration
input:
  path: line.sgy
geometry:
  sps: [line.sps, line.rps, line.xps]

near_surface:                 # from the first breaks, which also give the near-surface velocity
  statics: true               # refraction statics
  mute: true                  # the first arrivals
  wavelet: zero_phase         # correlated sweeps are timed at their peak

preprocess:
  bandpass: [8, 12, 60, 80]
  agc: 0.5

stack:
  velocity_guide: [[0, 2600], [1, 3300], [3, 4600]]    # [time, velocity]: keeps multiples out
  guide_tolerance: 0.15
  offset_aperture: [[0.2, 400], [2, 3600]]             # [time, largest offset]
  max_dips: 2

statics:
  iterations: 5
  time_range: [0.4, 2.5]

# Optional products.
gathers: {enabled: true}
diffractions: {enabled: true}
