# N-Regu as in Feng and Kowalski (2019), section IV. The STFT is that of their synthesised mixtures.
method: n-regu
stft: {length: 512, hop: 256, window: hann}
whitening_strength: 1.0
iterations: 1000
tolerance: 0.000005  # Their 1e-4, over the norm of a whitened bin.
alignment: power
residual: drop
start: null
lambda: 0.05  # The paper picks it for the best SDR, and finds that low values do best.
first_lambda: 1.0
sparsity: null
