# The "Low-Rank NMF" baseline of Yang et al. (2023). The paper gives only its STFT.
method: ilrma
stft: {length: 128ms, hop: 50%, window: hann}  # 2048 samples at 16 kHz.
whitening: symmetric
iterations: 100
tolerance: 0
alignment: none
start: null
components: 2
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
