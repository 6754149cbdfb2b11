# A release's public surface, as surface.py read it from that release. Never edit it.
commands:
  crs:
    arguments: {}
    flags:
      --version: {values: 0, required: false, default: false}
    passes_on_unknown_flags: false
  crs inspect:
    arguments:
      1: {values: any, required: true}
    flags:
      --set: {values: 1, required: false, default: null, repeats: true}
    passes_on_unknown_flags: false
  crs init:
    arguments:
      1: {values: any, required: true}
    flags:
      --output: {values: 1, required: false, default: null}
      -o: {values: 1, required: false, default: null}
      --set: {values: 1, required: false, default: null, repeats: true}
    passes_on_unknown_flags: false
  crs run:
    arguments:
      1: {values: any, required: true}
    flags: {}
    passes_on_unknown_flags: true
  crs demo:
    arguments:
      1: {values: any, required: false, default: null}
    flags:
      --volume: {values: 0, required: false, default: false}
    passes_on_unknown_flags: true
  crs report:
    arguments:
      1: {values: 1, required: true}
    flags:
      --set: {values: 1, required: false, default: null, repeats: true}
    passes_on_unknown_flags: false
  crs try:
    arguments:
      1: {values: 1, required: true}
      2: {values: 1, required: true}
      3: {values: any, required: true}
    flags:
      --x: {values: 2, required: false, default: null}
      --set: {values: 1, required: false, default: null, repeats: true}
      --cores: {values: 1, required: false, default: null}
    passes_on_unknown_flags: true
targets:
  2-D: [preprocess, stack, redatum, velocity, migrate, export, report, all, cds, gathers, diffractions, near_surface]
  3-D: [preprocess, stack, redatum, velocity, migrate, export, report, all, cds, gathers, diffractions, near_surface]
profiles: [cluster, slurm, workstation]
config:
  name: {required: true}
  input: {required: true}
  input.path: {required: true}
  input.units:
    required: false
    default: null
    choices: [metres, feet]
  input.coordinate_units:
    required: false
    default: null
    choices: [length, degrees, arc_seconds, dms]
  input.coordinate_scalar: {required: false, default: null}
  input.elevation_scalar: {required: false, default: null}
  input.sample_interval: {required: false, default: null}
  input.start_time: {required: false, default: null}
  input.sample_format:
    required: false
    default: null
    choices: [ibm32, float32, float64, int8, int16, int24, int32]
  input.samples_per_trace: {required: false, default: null}
  input.trace_weighting: {required: false, default: true}
  input.byte_order:
    required: false
    default: null
    choices: [big, little]
  input.header_bytes:
    required: false
    default: {}
    choices: [shot, channel, source_point, cdp, trace_type, offset, source_easting, source_northing, source_elevation,
      source_depth, source_datum, receiver_easting, receiver_northing, receiver_elevation, receiver_datum, source_uphole,
      receiver_uphole, source_static, receiver_static, cdp_easting, cdp_northing, inline, crossline, start, int16,
      int32, float32, ibm32, float64]
  input.accept_truncated: {required: false, default: false}
  input.skip_damaged: {required: false, default: false}
  near_surface_velocity: {required: false, default: null}
  geometry: {required: false}
  geometry.dimensions:
    required: false
    default: 2
    choices: [2, 3]
  geometry.bin_size: {required: false, default: null}
  geometry.crossline_bin_size: {required: false, default: null}
  geometry.azimuth: {required: false, default: null}
  geometry.shots: {required: false, default: null}
  geometry.receivers: {required: false, default: null}
  geometry.sps: {required: false, default: null}
  geometry.cdp_spacing: {required: false, default: null}
  near_surface: {required: false}
  near_surface.triggers: {required: false, default: false}
  near_surface.statics: {required: false, default: false}
  near_surface.mute: {required: false, default: false}
  near_surface.picks: {required: false, default: null}
  near_surface.wavelet:
    required: false
    default: null
    choices: [causal, zero_phase]
  near_surface.weathering_velocity: {required: false, default: null}
  preprocess: {required: false}
  preprocess.select: {required: false}
  preprocess.select.shot: {required: false, default: null}
  preprocess.select.channel: {required: false, default: null}
  preprocess.select.offset: {required: false, default: null}
  preprocess.select.x: {required: false, default: null}
  preprocess.select.source_x: {required: false, default: null}
  preprocess.select.receiver_x: {required: false, default: null}
  preprocess.select.time: {required: false, default: null}
  preprocess.kill:
    required: false
    default: []
  preprocess.kill.shot: {required: false, default: null}
  preprocess.kill.channel: {required: false, default: null}
  preprocess.kill.offset: {required: false, default: null}
  preprocess.kill.x: {required: false, default: null}
  preprocess.kill.source_x: {required: false, default: null}
  preprocess.kill.receiver_x: {required: false, default: null}
  preprocess.reverse:
    required: false
    default: []
  preprocess.reverse.shot: {required: false, default: null}
  preprocess.reverse.channel: {required: false, default: null}
  preprocess.reverse.offset: {required: false, default: null}
  preprocess.reverse.x: {required: false, default: null}
  preprocess.reverse.source_x: {required: false, default: null}
  preprocess.reverse.receiver_x: {required: false, default: null}
  preprocess.repair: {required: false, default: true}
  preprocess.sum_repeats: {required: false, default: false}
  preprocess.correlate: {required: false, default: null}
  preprocess.correlate.length: {required: true}
  preprocess.correlate.frequencies: {required: false, default: null}
  preprocess.correlate.taper: {required: false, default: null}
  preprocess.correlate.pilot_channel: {required: false, default: null}
  preprocess.hum: {required: false, default: false}
  preprocess.resample: {required: false, default: null}
  preprocess.ground_roll: {required: false, default: null}
  preprocess.bursts: {required: false, default: false}
  preprocess.divergence: {required: false, default: null}
  preprocess.fk_filter: {required: false, default: null}
  preprocess.surface_consistent_gain: {required: false, default: false}
  preprocess.deconvolution: {required: false, default: null}
  preprocess.deconvolution.gap: {required: false, default: null}
  preprocess.deconvolution.length: {required: false, default: null}
  preprocess.deconvolution.white_noise: {required: false, default: 0.01}
  preprocess.deconvolution.window: {required: false, default: null}
  preprocess.deconvolution.surface_consistent: {required: false, default: false}
  preprocess.deconvolution.zero_phase: {required: false, default: false}
  preprocess.bandpass: {required: false, default: null}
  preprocess.field_statics: {required: false, default: false}
  preprocess.weathering: {required: false, default: null}
  preprocess.weathering.velocity: {required: true}
  preprocess.weathering.thickness: {required: true}
  preprocess.uphole: {required: false, default: false}
  preprocess.flat_datum: {required: false, default: null}
  preprocess.replacement_velocity: {required: false, default: null}
  preprocess.mute: {required: false, default: null}
  preprocess.tail_mute: {required: false, default: null}
  preprocess.air_mute: {required: false, default: null}
  preprocess.air_mute.velocity: {required: false, default: 340}
  preprocess.air_mute.width: {required: false, default: null}
  preprocess.balance: {required: false, default: false}
  preprocess.agc: {required: false, default: null}
  surface: {required: false}
  surface.half_width: {required: false, default: null}
  stack: {required: false}
  stack.search:
    required: false
    default: global
    choices: [global, pragmatic, annealing]
  stack.after_cmp:
    required: false
    default: split
    choices: [split, joint]
  stack.velocity_range: {required: false, default: null}
  stack.velocity_guide: {required: false, default: null}
  stack.guide_tolerance: {required: false, default: 0.1}
  stack.max_angle: {required: false, default: 60}
  stack.offset_aperture: {required: false, default: null}
  stack.midpoint_aperture: {required: false, default: null}
  stack.max_dips: {required: false, default: 1}
  stack.frequency: {required: false, default: null}
  stack.effort: {required: false, default: 1}
  stack.min_significance: {required: false, default: 15}
  stack.smoothing: {required: false, default: 0.6}
  stack.min_coherence: {required: false, default: 0}
  stack.split_half: {required: false, default: false}
  stack.volumes:
    required: false
    default: [zero_offset_stack, diffraction_stack, wavefronts]
    choices: [zero_offset_stack, diffraction_stack, wavefronts]
  statics: {required: false}
  statics.iterations: {required: false, default: 3}
  statics.mode:
    required: false
    default: search
    choices: [search, optimise, restack]
  statics.max_shift: {required: false, default: null}
  statics.max_step: {required: false, default: null}
  statics.longest_wavelength: {required: false, default: null}
  statics.min_traces: {required: false, default: 4}
  statics.time_range: {required: false, default: null}
  statics.x_range: {required: false, default: null}
  statics.pick:
    required: false
    default: maximum
    choices: [maximum, centre]
  statics.pick_threshold: {required: false, default: 0.2}
  statics.weight_by_coherence: {required: false, default: true}
  statics.balance_traces: {required: false, default: true}
  statics.normalise_correlations: {required: false, default: false}
  statics.export_traces: {required: false, default: false}
  redatum: {required: false}
  redatum.elevation: {required: false, default: null}
  redatum.velocity: {required: false, default: null}
  redatum.spreading: {required: false, default: false}
  picks: {required: false}
  picks.path: {required: false, default: null}
  picks.min_significance: {required: false, default: 15.0}
  picks.spacing: {required: false, default: null}
  picks.time_range: {required: false, default: null}
  picks.x_range: {required: false, default: null}
  picks.keep:
    required: false
    default: []
    choices: [unreliable, faint, poorly_covered, first_arrival, later_leg, outlier, multiple]
  velocity: {required: false}
  velocity.model: {required: false, default: null}
  velocity.start: {required: false, default: null}
  velocity.node_spacing: {required: false, default: null}
  velocity.range: {required: false, default: null}
  velocity.wavelet_delay: {required: false, default: 0.0}
  velocity.smoothing: {required: false, default: 1.0}
  velocity.updates: {required: false, default: 2}
  migration: {required: false}
  migration.max_dip: {required: false, default: 60.0}
  migration.aperture: {required: false, default: null}
  migration.fresnel: {required: false, default: false}
  migration.true_amplitude: {required: false, default: false}
  migration.mute: {required: false, default: null}
  migration.stack:
    required: false
    default: sharp
    choices: [sharp, fresnel, linear]
  migration.input:
    required: false
    default: traces
    choices: [traces, crs_gathers]
  migration.statics: {required: false, default: true}
  migration.depth_step: {required: false, default: null}
  migration.max_depth: {required: false, default: null}
  migration.gather_spacing: {required: false, default: null}
  cds: {required: false}
  cds.enabled: {required: false, default: false}
  cds.method:
    required: false
    default: model
    choices: [model, data]
  cds.midpoint_aperture: {required: false, default: null}
  cds.redatum: {required: false, default: false}
  cds.migrate: {required: false, default: false}
  gathers: {required: false}
  gathers.enabled: {required: false, default: false}
  gathers.geometry:
    required: false
    default: input
    choices: [input, regular]
  gathers.offset_step: {required: false, default: null}
  gathers.offset_window: {required: false, default: null}
  gathers.midpoint_fraction: {required: false, default: 0.6}
  diffractions: {required: false}
  diffractions.enabled: {required: false, default: false}
  diffractions.tolerance: {required: false, default: 0.4}
  export: {required: false}
  export.trusted: {required: false, default: false}
  compute: {required: false}
  compute.tiles: {required: false, default: null}
library:
  crs.CrsError:
    bases: [Exception, BaseException]
  crs.build_velocity:
    parameters:
      survey: {required: true, position: 1}
      stack: {required: true, position: 2}
      near_surface_model: {required: false, default: null, position: 3}
      picks: {required: false, default: null}
      velocity: {required: false, default: null}
  crs.find_near_surface:
    parameters:
      path: {required: true, position: 1}
      input: {required: false, default: null}
      geometry: {required: false, default: null}
      preprocess: {required: false, default: null}
      near_surface: {required: false, default: null}
  crs.load_survey:
    parameters:
      path: {required: true, position: 1}
      near_surface_velocity: {required: false, default: null}
      input: {required: false, default: null}
      geometry: {required: false, default: null}
      preprocess: {required: false, default: null}
      near_surface: {required: false, default: null}
  crs.migrate_survey:
    parameters:
      survey: {required: true, position: 1}
      stack: {required: true, position: 2}
      velocity: {required: true, position: 3}
      migration: {required: false, default: null}
  crs.plot_section:
    parameters:
      dataset: {required: true, position: 1}
      variable: {required: false, default: stack, position: 2}
      ax: {required: false, default: null, position: 3}
  crs.read_traces:
    parameters:
      path: {required: true, position: 1}
      '**': {required: false}
  crs.stack_survey:
    parameters:
      survey: {required: true, position: 1}
      near_surface_velocity: {required: true, position: 2}
      surface: {required: false, default: null}
      stack: {required: false, default: null}
      statics: {required: false, default: null}
  crs.plots.plot_section:
    parameters:
      dataset: {required: true, position: 1}
      variable: {required: false, default: stack, position: 2}
      ax: {required: false, default: null, position: 3}
returns:
  read_traces:
    data: {type: ndarray, dimensions: 2, dtype: float32}
    time: {type: ndarray, dimensions: 1, dtype: float64}
    headers:
      type: DataFrame
      columns: [shot, channel, source_point, cdp, trace_type, offset, receiver_elevation, source_elevation, source_depth,
        receiver_datum, source_datum, elevation_scalar, coordinate_scalar, source_easting, source_northing, receiver_easting,
        receiver_northing, coordinate_units, source_uphole, receiver_uphole, source_static, receiver_static, applied_static,
        start, samples, cdp_easting, cdp_northing, inline, crossline, file]
  load_survey:
    data: {type: ndarray, dimensions: 2, dtype: float32}
    time: {type: ndarray, dimensions: 1, dtype: float64}
    traces:
      type: DataFrame
      columns: [source, receiver, shot, channel, cmp, x, y, half_offset, source_elevation, receiver_elevation, first_live,
        last_live, delay]
    stations:
      type: DataFrame
      columns: [kind, x, y, easting, northing, elevation, depth]
  stack_survey: {stack: 'cmp,time', fresnel_stack: 'cmp,time', cmp_stack: 'cmp,time', coherence: 'cmp,time', fold: 'cmp,time',
    angle: 'cmp,time', k_nip: 'cmp,time', k_n: 'cmp,time', v_nmo: 'cmp,time', fresnel: 'cmp,time', x: cmp, easting: cmp,
    northing: cmp, datum: cmp, datum_slope: cmp, datum_curvature: cmp, v0: cmp, time: time, midpoint_aperture: time,
    offset_aperture: time, event_cmp: event, event_time: event, event_angle: event, event_k_nip: event, event_k_n: event,
    event_coherence: event, event_fold: event, event_amplitude: event, event_dip: event, event_horizon: event, event_start: event,
    event_wavelet: 'event,lag', station_kind: station, station_easting: station, station_northing: station, station_elevation: station,
    station_x: station, station_delay_ms: station}
  plot_section: Axes
chain:
  near_surface: {velocity: 'cmp,depth', coverage: 'cmp,depth', elevation: cmp, weathering_base: cmp, weathering_velocity: cmp,
    v0: cmp, x: cmp, easting: cmp, northing: cmp, depth: depth}
  stack: {stack: 'cmp,time', fresnel_stack: 'cmp,time', cmp_stack: 'cmp,time', coherence: 'cmp,time', fold: 'cmp,time',
    angle: 'cmp,time', k_nip: 'cmp,time', k_n: 'cmp,time', v_nmo: 'cmp,time', fresnel: 'cmp,time', event_cmp: event,
    event_time: event, event_angle: event, event_k_nip: event, event_k_n: event, event_coherence: event, event_fold: event,
    event_amplitude: event, event_dip: event, event_horizon: event, event_presence: event, event_start: event, event_wavelet: 'event,lag',
    nmo_stack: 'cmp,time', reliability: 'cmp,time', sharp_stack: 'cmp,time', trusted_stack: 'cmp,time', datum: cmp,
    datum_slope: cmp, datum_curvature: cmp, v0: cmp, midpoint_aperture: time, offset_aperture: time, time: time,
    x: cmp, easting: cmp, northing: cmp, station_kind: station, station_easting: station, station_northing: station,
    station_elevation: station, station_x: station, station_delay_ms: station, station_near_surface_ms: station}
  velocity: {velocity: 'cmp,depth', datum: cmp, v0: cmp, x: cmp, easting: cmp, northing: cmp, depth: depth, coverage: 'cmp,depth',
    velocity_error: 'cmp,depth', depth_error: 'cmp,depth'}
  poststack: {datum: cmp, image: 'cmp,depth', x: cmp, easting: cmp, northing: cmp, depth: depth, reliability: 'cmp,depth',
    trusted_image: 'cmp,depth'}
  prestack: {datum: cmp, image: 'cmp,depth', gathers: 'gather,offset,depth', x: cmp, easting: cmp, northing: cmp,
    depth: depth, gather_x: gather, offset: offset, reliability: 'cmp,depth', trusted_image: 'cmp,depth'}
  first_breaks: [shot, channel, time, weight, trigger]
