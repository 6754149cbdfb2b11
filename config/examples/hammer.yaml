# A shallow hammer line: a few hundred metres, one SEG-2 file for each shot, geometry in two tables.
name: hammer
input:
  path: shots/*.sg2
geometry:
  shots: shots.csv            # shot, x, y, elevation, first_receiver, channels
  receivers: receivers.csv    # station, x, y, elevation
near_surface_velocity: 1600   # below the soil: the first refractor, often the water table

preprocess:
  bandpass: [50, 70, 180, 240]        # above the ground roll
  mute: [[0, 0.02], [200, 0.14]]      # [offset, time]: the first arrivals and all before them
  tail_mute: [[0, 0], [200, 0.55]]    # the air wave and all after it
  agc: 0.08

stack:
  velocity_range: [1300, 2600]        # a narrow range keeps linear noise out
  split_half: true                    # shows which events odd and even shots agree on
