# Independent vector analysis by auxiliary functions (Ono 2011). Needs a microphone per source.
method: auxiva

stft:
  length: 256ms       # Samples (4096) or milliseconds. Longer suits more reverberant rooms.
  hop: 25%            # Samples, milliseconds or a share of the length.
  window: hann        # hann, sine or hamming
whitening: symmetric  # symmetric starts from the microphones, pca from the principal components.
iterations: 50
tolerance: 0          # Stop once the filters change by less than this share. 0 never stops early.
alignment: combined   # Mends swapped bins: power, delay, combined, musical, oracle, or none as in the paper.
start: null           # Another method to start from, such as binwise.

model: laplace        # Of a frame of a source: laplace, or gauss with a variance that varies in time.
update: projection    # Iterative projection, or steering for iterative source steering.
spare_channels: 0     # Principal components kept beyond one per source, as steady background.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
