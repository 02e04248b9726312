# Kowalski, Vincent and Gribonval (2010), Section V.
method: l1-min
stft: {length: 46.4ms, hop: 50%, window: sine}  # 512 samples at 11 kHz.
taper: false
normalise: false
iterations: 300  # The paper names no solver. These settle only how exact ours is.
tolerance: 0.003
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
