# Social sparsity on the primal-dual solver: a point is kept if its neighbourhood is loud.
method: pds-social

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening: pca        # symmetric starts from the microphones, pca from the principal components.
iterations: 100
tolerance: 0          # Stop once the filters turn by less than this (try 0.002). 0 never stops early.
alignment: combined   # Mends swapped bins: power, delay, combined, musical, oracle or none.
start: null           # Another method to start from, such as binwise.

# The solver. The product of the steps must not exceed 1.
primal_step: 1.0
dual_step: 1.0
relaxation: 1.5       # Between 0 and 2. Lower is steadier, higher is faster.

# The mask.
lambda: 0.5           # The threshold, relative to the level of the whitened mixture.
neighbourhood_ms: 0   # Its whole width in time. Under two hops it is a single frame.
neighbourhood_hz: 20  # Its whole width in frequency.

# How any method is given the recording.
recording:
  denoise: null        # Keep background noise out of the sources. null: only meeting, close-mic and noisy do.
  dereverb: false      # Keep late reverberation out of them.
  max_reduction_db: null  # The most that those two take out. null: no limit.
  turns: null          # Find who speaks when. null: only meeting does.
  rttm: null           # A file that says who speaks when, to guide meeting.
  sync: auto           # Put merged files on the first one's clock. none: they began together.
  span: first          # Merged files cover the first one's time. all: that of them all.
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: every bin.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
  modeller: {method: full-rank}  # Learns that model from the result of a method that offers none.
