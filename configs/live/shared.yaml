# What every method of `bss stream` has. Its own file sets `latency` and `denoise`.
dereverb: false
model: null           # A file from --save-model, to go on from.
bandwidth: 8000       # Hz. The method works below this, and guides the band above.

dereverberation:
  kept_ms: 48         # What arrives sooner is kept: the direct sound and its early echoes.
  coefficients: 64    # In each bin: channels times taps.
  memory_seconds: 20
  floor: 0.01         # These three are as in `bss separate --dereverb`.
  smoothing: 0.3
  caution: 2
