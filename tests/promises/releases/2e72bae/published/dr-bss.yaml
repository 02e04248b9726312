# Yang et al. (2023), section 4. The paper names no window, G, whitening or number of iterations.
method: dr-bss
stft: {length: 128ms, hop: 50%, window: hann}  # 2048 samples at 16 kHz.
whitening: symmetric
iterations: 100
tolerance: 0
alignment: none
start: null
contrast: fourth-root
epsilon: 0
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
