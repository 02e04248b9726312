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
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
