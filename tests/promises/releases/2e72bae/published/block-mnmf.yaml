# The baseline of Kounades-Bastian et al. (2016), with the blind start of section V-B.
# For its Table I, which starts from the true sources, set reference_snr and mixing: ones.
method: block-mnmf
stft: {length: 32ms, hop: 50%, window: sine}  # 512 samples at 16 kHz.
iterations: 100
tolerance: 0
components: 25
# The paper masks by directions found from known microphone positions. Tracked delays need none.
start: {method: track-mask, stft: {length: 32ms, hop: 50%, window: sine}, iterations: 0, binary: true}
reference_snr: null
mixing: start
block_seconds: 0.512
noise: 0.01
residual: drop
blend: 0
recording: {bandwidth: null, whole_seconds: 1000000}  # Every frequency, and all of the recording at once.
