# Kowalski, Vincent and Gribonval (2010), Section V.
method: w-lasso
stft: {length: 512, hop: 256, window: sine}
whiten: false
lambda: 1e-5  # The paper finds that the smallest is best.
continuation: 15000
iterations: 20000
tolerance: 0
