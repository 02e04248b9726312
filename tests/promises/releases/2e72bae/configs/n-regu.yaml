# Sparse sources under one mixing matrix per frequency (Feng and Kowalski 2019). Any number of sources.
method: n-regu

stft:
  length: 128ms       # Samples (2048) or milliseconds.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening_strength: 1.0  # 1 gives all directions of a bin the same power; 0 only sets its level.
iterations: 400       # In each bin. The paper: 1000.
tolerance: 0.001      # A bin stops once its sources move by less than this share. 0 never stops early.
alignment: combined   # One order for all bins: power, delay, combined, oracle or none.
residual: share       # share makes the images add up to the mixture; drop is the paper's, and removes noise.
start: null           # Another method, whose directions replace the random first ones.

lambda: 0.15          # Weight of sparsity, on whitened bins. Raise it for noisy recordings.
first_lambda: 0.5     # Lambda falls from here over the first half of the iterations. null keeps it fixed.
sparsity: null        # A share of zero coefficients, such as 0.6. Lambda is then searched for.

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
