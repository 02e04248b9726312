# Kowalski, Vincent and Gribonval (2010), Section V.
method: n-lasso
stft: {length: 512, hop: 256, window: sine}
taper: false
normalise: false
lambda: 1e-3  # The paper takes the best for each room.
continuation: 15000
iterations: 20000
tolerance: 0
