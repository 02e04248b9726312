# Independent vector analysis on the primal-dual solver: the l2,1 norm.
method: pds-iva

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening: pca        # symmetric starts from the microphones, pca from the principal components.
iterations: 200
tolerance: 0          # Stop once the filters turn by less than this (try 0.002). 0 never stops early.
alignment: combined   # Mends swapped bins: power, delay, combined, musical, oracle or none.
start: null           # Another method to start from, such as binwise.

# The solver. The product of the steps must not exceed 1.
primal_step: 1.0
dual_step: 1.0
relaxation: 1.75      # Between 0 and 2. Lower is steadier, higher is faster.

# The mask.
lambda: 0.5           # The threshold, relative to the level of the whitened mixture.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
