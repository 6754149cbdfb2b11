# Several lines under one scheduler: crs run survey.yaml
name: survey  # its page goes to results/<name>/
lines:  # or the name of a table with a row for each
  - {name: line7, input: {path: line7.sgy}}
  - {name: line8, input: {path: line8.sgy}, preprocess: {spectral_balance: 24}}
# All other keys hold for every line that does not give its own.
near_surface: {triggers: true, statics: true, mute: true}
preprocess: {hum: true, spectral_balance: 30}
multiples: {reject: true}
