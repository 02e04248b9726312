# The nearest to the binary mask that starts the blind experiment of Kounades-Bastian et al. (2016):
# each point goes to the source whose delay fits it best. The delays are tracked, not found block by block.
method: track-mask
stft: {length: 512, hop: 256, window: sine}
iterations: 0
binary: true
