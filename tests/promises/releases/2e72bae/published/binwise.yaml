# The bin-wise baseline of Feng and Kowalski (2019).
# The STFT is that of their live recordings. Their simulated ones have 512 samples at 11 kHz, and a hop of 50%.
method: binwise
stft: {length: 128ms, hop: 25%, window: hann}
iterations: 20
tolerance: 0.001
alignment: power
mask: binary
start: null
coupling: {widths_hz: []}
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
