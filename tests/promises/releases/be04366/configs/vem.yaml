# Variational EM for moving sources (Kounades-Bastian et al. 2016). 2 to 4 microphones, 2 to 6 sources.
method: vem

stft:
  length: 128ms       # Samples (2048) or milliseconds. The paper: 32ms.
  hop: 50%            # Samples, milliseconds or a share of the length.
  window: sine        # hann, sine or hamming
iterations: 15        # The paper: 100.
tolerance: 0          # Stop once the free energy per point rises by less than this. 0 never stops early.
components: 10        # Of each source's low-rank spectrum. The paper: 25.

# Where EM begins.
start: {method: track-mask}  # The spectra are fitted to this method's result.
reference_snr: null   # Oracle: fit them instead to each --reference, with the others this many dB below it.
mixing: ones          # The mixing vectors: ones, start, or oracle to take them from each --reference.
block_seconds: 0.5    # With start or oracle, they are measured over blocks this long.
uncertainty: 1        # Their posterior variance. The paper: 1000.
evolution: 1          # The variance of their step from one frame to the next.
noise: 0.3            # In units of each bin's mean power. The paper: 1000.

# The output.
share_residual: true  # Share what the model takes for noise among the sources. The paper drops it.
blend: 0.5            # The weight of the start's result in the output. The paper: 0.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
