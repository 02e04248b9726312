# Kowalski, Vincent and Gribonval (2010), Section V.
method: duet
stft: {length: 46.4ms, hop: 50%, window: sine}  # 512 samples at 11 kHz.
taper: false
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
