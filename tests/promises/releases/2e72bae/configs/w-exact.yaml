# The sparsest sources that, filtered, add up to the mixture. The first choice with known filters.
# Needs --filter, once per source.
method: w-exact

stft:
  length: 64ms       # Suits the sources, not the room: try 128ms for music.
  hop: 25%
  window: hann       # hann, sine or hamming

shrinkage: wiener    # wiener judges each coefficient with its neighbours in time.
                     # soft minimises the l1 norm: convex, but it separates less well.
fit_tolerance: auto  # RMS of the noise over that of the mixture: 0.03 for 30 dB SNR, 0 for an exact fit.
                     # auto takes it from the noise floor and from how early the filters end.
iterations: 150      # At most.
tolerance: 0.004     # Stop once the sources change by less than this share. 0 never stops early.

start:               # Wiener shrinkage is not convex, so the start matters. null starts from silence.
  method: duet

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
