# Clusters the frames of each bin by direction (Sawada et al. 2011), then masks. Any number of sources.
method: binwise

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
iterations: 20        # Of EM in each bin.
tolerance: 0.001      # A bin stops once its masks move by less than this. 0 never stops early.
alignment: combined   # Puts all bins in one order: power, delay, combined, musical, oracle or none.
mask: soft            # soft or binary
start: null           # Another method, whose result replaces the random first clusters.

coupling:             # After alignment, cluster again with the other bins' masks as each point's prior.
  # One round for each width of band. [] leaves the bins independent, as in the paper.
  widths_hz: [3000, 3000, 1600, 1600, 800, 800]
  iterations: 3       # In each round.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
