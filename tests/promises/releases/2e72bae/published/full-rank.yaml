# The full-rank baseline of Feng and Kowalski (2019), whose bins are aligned by delay.
# The STFT is that of their live recordings. Their simulated ones have 512 samples at 11 kHz, and a hop of 50%.
method: full-rank
stft: {length: 128ms, hop: 25%, window: hann}
iterations: 20
tolerance: 0.001
spare_channels: 16  # All of them.
smoothing: {bins: 0}
start:
  method: binwise
  stft: {length: 128ms, hop: 25%, window: hann}
  iterations: 20
  tolerance: 0.001
  alignment: delay
  mask: soft
  start: null
  coupling: {widths_hz: []}
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
