# C-PALM as in Feng and Kowalski (2019), section IV.
# The STFT is that of their live recordings. Their simulated ones have 512 samples at 11 kHz, and a hop of 50%.
method: c-palm
stft: {length: 128ms, hop: 25%, window: hann}
whitening_strength: 1.0
iterations: 500  # They set no limit.
tolerance: 0.000005  # Their 1e-4, over the norm of a whitened bin.
alignment: power
residual: drop
lambda: 0.05  # They pick it by the true sources. This gives about the sparsity that they find best, 0.4.
first_lambda: 0.5
sparsity: null
guidance: 0
inertia: 0
taps: 3
early_taps: 0
decay: [1.75, 1.73, 1.72]
start:
  method: n-regu
  stft: {length: 128ms, hop: 25%, window: hann}
  whitening_strength: 1.0
  iterations: 1000
  tolerance: 0.000005
  alignment: power
  residual: drop
  start: null
  lambda: 0.05
  first_lambda: 1.0
  sparsity: null
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
