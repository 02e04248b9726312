# A microphone per source. Source K is channel K, with the bleed of the others taken out.
method: close-mic

canceller:             # Linear filters predict the bleed from the other sources, and subtract it.
  stft:
    length: 320ms      # Samples (4096) or milliseconds.
    hop: 50%           # Samples, milliseconds or a share of the length.
    window: sine       # hann, sine or hamming
  taps: 2              # Frames that a filter reaches back. More suit a hall.
  movements: 2         # Independent ways in which a source may move. 0: the filters are fixed.
  learning_band: 2000  # Hz. Movements and pauses are found below this.
  iterations: 5        # In that band.
  upper_iterations: 2  # Above it.

mask:                  # Turns down what the filters leave, and the noise.
  stft:
    length: 64ms
    hop: 50%
    window: sine
  strength: 1.5        # Scales the estimate of what is left. Lower is gentler, and 0 turns the mask off.
  gate_db: 25          # How much harder it works while a track's own source is silent.

stretch_seconds: 100   # A long recording is learnt afresh about this often.
images: false          # true: each source at every microphone, and not only at its own.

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
