# A microphone per source. Source K is channel K, with the bleed of the others taken out.
method: close-mic

gains: auto            # moving: follow compressors, gates and automatic gain. steady: do not. auto: where they show.
fallback: auto         # always: go by levels alone, and do not cancel. never: always cancel. auto: where cancelling fails.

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
