# Wideband Lasso (Kowalski, Vincent and Gribonval 2010): a sparse fit to the waveform itself.
# Needs --filter, once per source.
method: w-lasso

stft:
  length: 64ms       # Suits the sources, not the room: try 128ms for music. The paper: 46ms.
  hop: 25%           # The paper: 50%.
  window: hann       # hann, sine (the paper) or hamming
whiten: true         # Weigh the residual by the filters' inverse. With false, as in the paper,
                     # set lambda to 1e-5, and continuation and iterations to 3000.

lambda: 1e-3         # Weight of the penalty, over the least weight that silences all sources.
solver: fista        # fista, ista or nesterov
continuation: 80     # Iterations over which lambda falls from 0.1 to its setting.
iterations: 1000     # At most.
tolerance: 0.03      # Stop once gradient and penalty cancel to this share. 0 never stops early.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
