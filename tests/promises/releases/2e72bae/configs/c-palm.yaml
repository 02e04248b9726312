# Sparse sources under short filters in each frequency (Feng and Kowalski 2019). Any number of sources.
# These defaults are a hybrid, which owes most of its score to its start. --as-published runs the paper's method.
method: c-palm

stft:
  length: 128ms       # Samples (2048) or milliseconds.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening_strength: 0.8  # 1 gives all directions of a bin the same power, as in the paper.
iterations: 50        # In each bin.
tolerance: 0.001      # A bin stops once its sources move by less than this share. 0 never stops early.
alignment: none       # The start's order is kept. Or align again: power, delay, combined or oracle.
residual: share       # share makes the images add up to the mixture; drop is the paper's, and removes noise.
start:
  method: full-rank   # Any method. The paper: n-regu.

lambda: 0.05          # Weight of sparsity, on whitened bins. Raise it for noisy recordings.
first_lambda: null    # Lambda falls from here over the first half of the iterations. null keeps it fixed.
sparsity: null        # A share of zero coefficients, such as 0.6. Lambda is then searched for.
guidance: 0.4         # Raises lambda where the start finds a source weak. The paper: 0.
inertia: 0.85         # Share of each step that carries over to the next. The paper: 0.

taps: 6               # Length of the filters, in frames. The paper: 3.
early_taps: 1         # How many of them come before the main one; at most all the others. The paper: 0.
# Expected size of a tap, by its distance from the main one; the last value serves all beyond.
# `estimate` measures it on the recording.
decay: [1.75, 1.73, 1.72]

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
