# The ILRMA baseline of Yatabe and Kitamura (2021), section VI-C.
# For music they use a window of 8192, and 30 components.
method: ilrma
stft: {length: 4096, hop: 2048, window: hann}
whitening: pca
iterations: 200
tolerance: 0
alignment: none
start: null
components: 2
