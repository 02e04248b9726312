# Estimates the filters from a blind method's images, then refines those images with w-exact.
method: w-blind

filter_stft:
  length: 1024ms     # The length of the filters. Several times the room's RT60.
  hop: 25%
  window: hann
start_share: 0.3     # How much of the start is blended into the result.

stft:                # From here to the start, the settings are those of w-exact.
  length: 64ms
  hop: 25%
  window: hann
shrinkage: wiener
fit_tolerance: 0.06
iterations: 50
tolerance: 0.004

start:
  method: full-rank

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
