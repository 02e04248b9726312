# Yang et al. (2023), section 4. The paper names no window, G, whitening or number of iterations.
method: dr-bss
stft: {length: 2048, hop: 1024, window: hann}
whitening: symmetric
iterations: 100
tolerance: 0
alignment: none
start: null
contrast: fourth-root
epsilon: 0
