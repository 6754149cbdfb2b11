# The demo: 2.4 km of synthetic land data over hills, with statics and noise.
# `crs demo` makes the line in results/demo/input. Only the first three keys are ever required.
name: demo
input:
  path: demo.sgy
near_surface_velocity: 2000
# This line needs one round fewer of each than the defaults give.
statics: {iterations: 2}
velocity: {updates: 1}
