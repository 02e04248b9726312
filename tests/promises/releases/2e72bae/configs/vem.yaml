# Variational EM for moving sources (Kounades-Bastian et al. 2016). 2 to 4 microphones, 2 to 6 sources.
# These defaults are a hybrid, which owes most of its score to its start. --as-published runs the paper's method.
method: vem

stft:
  length: 128ms       # Samples (2048) or milliseconds. The paper: 32ms.
  hop: 50%            # Samples, milliseconds or a share of the length.
  window: sine        # hann, sine or hamming
iterations: 15        # The paper: 100.
tolerance: 0          # Stop once the free energy per point rises by less than this. 0 never stops early.
components: 10        # Of each source's low-rank spectrum. The paper: 25.

# Where EM begins.
start: {method: track-mask}  # The spectra are fitted to this method's result.
reference_snr: null   # Oracle: fit them instead to each --reference, with the others this many dB below it.
mixing: ones          # The mixing vectors: ones, start, or oracle to take them from each --reference.
block_seconds: 0.5    # With start or oracle, they are measured over blocks this long.
uncertainty: 1        # Their posterior variance. The paper: 1000.
evolution: 1          # The variance of their step from one frame to the next.
noise: 0.3            # In units of each bin's mean power. The paper: 1000.

# The output.
residual: share       # What the model takes for noise: share it among the sources, or drop it as the paper does.
blend: 0.5            # The weight of the start's result in the output. The paper: 0.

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
