# HVA as in Yatabe and Kitamura (2021), section VI-C. For music they use 512 ms with a hop of 25%.
method: hva
stft: {length: 256ms, hop: 50%, window: hann}  # 4096 samples at 16 kHz.
whitening: pca  # The paper whitens, but does not say in which basis.
iterations: 200
tolerance: 0
alignment: none
start: null
primal_step: 1.0
dual_step: 1.0
relaxation: 1.0
lambda: 0.08
kappa: 3
gamma: null
epsilon: 0.001
pad_cepstrum: true  # The paper allows it, and its authors' program pads.
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
