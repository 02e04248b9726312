# N-Regu as in Feng and Kowalski (2019), section IV.
# The STFT is that of their live recordings. Their simulated ones have 512 samples at 11 kHz, and a hop of 50%.
method: n-regu
stft: {length: 128ms, hop: 25%, window: hann}
whitening_strength: 1.0
iterations: 1000
tolerance: 0.000005  # Their 1e-4, over the norm of a whitened bin.
alignment: power  # They also try delay.
residual: drop
start: null
lambda: 0.05  # They pick it by the true sources, and find that low values do best without noise.
first_lambda: 1.0
sparsity: null
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
