# The "Low-Rank NMF" baseline of Yang et al. (2023). The paper gives only its STFT.
method: ilrma
stft: {length: 2048, hop: 1024, window: hann}
whitening: symmetric
iterations: 100
tolerance: 0
alignment: none
start: null
components: 2
