# Kowalski, Vincent and Gribonval (2010), Section V.
method: duet
stft: {length: 512, hop: 256, window: sine}
taper: false
