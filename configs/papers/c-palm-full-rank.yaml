# The full-rank baseline of Feng and Kowalski (2019), with the STFT of their synthesised mixtures.
method: full-rank
stft: {length: 512, hop: 256, window: hann}
smoothing: {bins: 0}
start:
  method: binwise
  stft: {length: 512, hop: 256, window: hann}
  alignment: delay
  coupling: {widths_hz: []}
