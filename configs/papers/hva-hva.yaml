# HVA as in Yatabe and Kitamura (2021), section VI-C. For music they use a window of 8192.
method: hva
stft: {length: 4096, hop: 2048, window: hann}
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
