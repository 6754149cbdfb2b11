# A 3-D survey, stacked into stack3d.nc.
name: volume
input:
  path: swaths/*.sgy
geometry: {dimensions: 3}
near_surface_velocity: 2000
