# A full-rank spatial covariance per source and bin (Duong et al. 2010), then a Wiener filter.
# Any number of sources.
method: full-rank

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
iterations: 20        # Of EM in each bin.
tolerance: 0.001      # A bin stops once its cost falls by less than this. 0 never stops early.
spare_channels: 2     # Principal components kept beyond one per source. The paper keeps all.
start:
  method: binwise     # Any method.

smoothing:            # Neighbouring bins pool their estimates of when each source is loud.
  bins: 3             # On each side. 0 leaves the bins independent, as in the paper.
  every: 4            # Iterations.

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
