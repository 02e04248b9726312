# Fits a full-rank spatial covariance per source and bin, then applies the multichannel Wiener filter.
method: full-rank

stft:
  length: 256ms
  hop: 25%
  window: hann

iterations: 15
tolerance: 0.001

start:
  method: binwise
