# A 3-D survey: 800 m square of synthetic data on sloping ground, with statics.
# `crs demo --volume` makes the data in results/volume/input, and runs this config.
name: volume
input:
  path: volume.sgy
near_surface_velocity: 2200
geometry:
  dimensions: 3
  # The bins follow the receiver lines. To choose your own:
  # azimuth: 60
  # bin_size: 20
  # crossline_bin_size: 20
statics:
  iterations: 2
stack:
  max_dips: 2  # the diffraction crosses the plane
