# Kowalski, Vincent and Gribonval (2010), Section V.
method: n-lasso
stft: {length: 46.4ms, hop: 50%, window: sine}  # 512 samples at 11 kHz.
taper: false
normalise: false
lambda: 1e-3  # The paper picks it for each room by the true sources.
solver: fista
continuation: 15000
iterations: 20000
tolerance: 0
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
