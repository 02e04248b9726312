# Independent low-rank matrix analysis (Kitamura et al. 2016). Needs a microphone per source.
method: ilrma

stft:
  length: 384ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening: symmetric  # symmetric starts from the microphones, pca from the principal components.
iterations: 100
tolerance: 0          # Stop once the filters change by less than this share. 0 never stops early.
alignment: musical    # Mends swapped bins: power, delay, combined, musical, oracle, or none as in the paper.
start: null           # Another method to start from, such as binwise.

components: 8         # Spectra per source.
