# Determined reverberant BSS (Yang et al. 2023). Needs a microphone per source.
method: dr-bss

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length. The paper: 50% of 2048.
  window: hann        # hann, sine or hamming
whitening: symmetric  # symmetric starts from the microphones, pca from the principal components.
iterations: 100
tolerance: 0          # Stop once the filters change by less than this share. 0 never stops early.
alignment: combined   # Mends swapped bins: power, delay, combined, musical, oracle, or none as in the paper.
start: null           # Another method to start from, such as binwise.

contrast: fourth-root # G, of a frame's energy: sqrt, fourth-root or log. The paper names none.
epsilon: 0.02         # Share of the mean energy added inside G, so that silence cannot stall it. The paper: 0.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
