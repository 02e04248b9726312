# Gives each time-frequency point to the one source that fits it best.
# Needs --filter, once per source.
method: duet

stft:
  length: 256ms      # About as long as the filters. The paper: 512 samples at 11 kHz.
  hop: 25%           # The paper: 50%.
  window: hann       # hann, sine (the paper) or hamming
taper: true          # Fade out the taps that a window cannot hold. false: as in the paper.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
