# The nearest to the binary mask that starts the blind experiment of Kounades-Bastian et al. (2016):
# each point goes to the source whose delay fits it best. The delays are tracked, not found block by block.
method: track-mask
stft: {length: 32ms, hop: 50%, window: sine}  # 512 samples at 16 kHz.
iterations: 0
binary: true
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
