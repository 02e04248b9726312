# Narrowband Elitist Lasso (Kowalski, Vincent and Gribonval 2010): sources compete at each point.
# Needs --filter, once per source.
method: n-elasso

stft:
  length: 256ms      # About as long as the filters. The paper: 512 samples at 11 kHz.
  hop: 25%           # The paper: 50%.
  window: hann       # hann, sine (the paper) or hamming
taper: true          # Fade out the taps that a window cannot hold. false: as in the paper.
normalise: true      # Give all sources the same gain in each bin. false: as in the paper.

lambda: 3e-3         # Weight of the penalty, over the filters' greatest power gain.
solver: fista        # fista, ista or nesterov
continuation: 100    # Iterations over which lambda falls from 0.1 to its setting.
iterations: 1000     # At most.
tolerance: 0.01      # Stop once gradient and penalty cancel to this share. 0 never stops early.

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
