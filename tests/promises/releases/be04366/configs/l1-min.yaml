# At each time-frequency point, the sources of least l1 norm that add up to the mixture.
# Needs --filter, once per source.
method: l1-min

stft:
  length: 256ms      # About as long as the filters. The paper: 512 samples at 11 kHz.
  hop: 25%           # The paper: 50%.
  window: hann       # hann, sine (the paper) or hamming
taper: true          # Fade out the taps that a window cannot hold. false: as in the paper.
normalise: true      # Give all sources the same gain in each bin. false: as in the paper.

iterations: 300      # At most.
tolerance: 0.003     # Stop once sparse and fitting sources differ by this share. 0 never stops early.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
