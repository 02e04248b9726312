# How --dereverb predicts the late reverberation of each frame from earlier ones.
dereverberation:
  stft: {length: 80ms, hop: 25%, window: hann}
  delay: 3           # Frames. What arrives sooner is kept: the direct sound and its early echoes.
  coefficients: 64   # In each bin: channels times taps. Fewer in a short clip.
  caution: 2         # A tap is dropped unless it predicts this many times what chance would. 0 keeps all.
  iterations: 3
  floor: 0.01        # Of a frame's variance, against the bin's mean. It keeps the noise from leading.
  smoothing: 0.3     # The weight of each neighbouring frame in that variance.
  block_seconds: 30  # Each block has its own predictor.
  per_source:        # A second pass over each separated source, weighted by its own power. null is faster.
    stft: {length: 192ms, hop: 25%, window: hann}
    delay: 3
    coefficients: 64
    caution: 1
    iterations: 1
    floor: 0.01
    smoothing: 0.3
