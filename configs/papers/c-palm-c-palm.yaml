# C-PALM as in Feng and Kowalski (2019), section IV. The STFT is that of their synthesised mixtures.
method: c-palm
stft: {length: 512, hop: 256, window: hann}
whitening_strength: 1.0
iterations: 500  # The paper sets no limit.
tolerance: 0.000005  # Their 1e-4, over the norm of a whitened bin.
alignment: power
residual: drop
lambda: 0.05  # The paper picks it for the best SDR, which comes at a sparsity of about 0.4.
first_lambda: 0.5
sparsity: null
guidance: 0
inertia: 0
taps: 3
early_taps: 0
decay: [1.75, 1.73, 1.72]
start:
  method: n-regu
  stft: {length: 512, hop: 256, window: hann}
  whitening_strength: 1.0
  iterations: 1000
  tolerance: 0.000005
  alignment: power
  residual: drop
  lambda: 0.05
  first_lambda: 1.0
