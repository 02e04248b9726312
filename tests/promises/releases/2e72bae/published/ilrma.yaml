# The ILRMA baseline of Yatabe and Kitamura (2021), section VI-C.
# For music they use 512 ms with a hop of 25%, and 30 components.
method: ilrma
stft: {length: 256ms, hop: 50%, window: hann}  # 4096 samples at 16 kHz.
whitening: pca
iterations: 200
tolerance: 0
alignment: none
start: null
components: 2
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
