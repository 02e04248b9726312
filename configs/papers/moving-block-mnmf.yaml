# The baseline of Kounades-Bastian et al. (2016), section V. For Table I, set reference_snr and mixing: ones.
method: block-mnmf
stft: {length: 512, hop: 256, window: sine}
iterations: 100
components: 25
start: {method: track-mask, stft: {length: 512, hop: 256, window: sine}, iterations: 0, binary: true}
mixing: start
block_seconds: 0.512
noise: 0.01
share_residual: false
blend: 0
