# The demo: 2.4 km of raw synthetic shots over hills, with weathering, ground roll, hum and a fault.
# `crs demo` makes the line in results/demo/input. Only the first two keys are ever required.
name: demo
input:
  path: demo.sgy
near_surface:
  triggers: true
  statics: true
  mute: 0.1  # s: long enough to cover the ground roll beside the shot too
preprocess:
  hum: true
  ground_roll: 1000
  bursts: true
  bandpass: [12, 17, 60, 85]
  agc: 0.25
# This line needs fewer rounds than the defaults allow.
statics: {iterations: 2}
velocity: {updates: 1}
