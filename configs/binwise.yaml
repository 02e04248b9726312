# Clusters the frames of each frequency bin by direction, then masks the mixture. Any number of sources.
method: binwise

stft:
  length: 256ms # about as long as the reverberation
  hop: 25%
  window: hann

iterations: 30 # of EM in each bin
tolerance: 0.001 # a bin stops once its masks move by less than this; 0 never stops early

# Puts the sources of all bins in one order: power, delay, combined, none, or oracle (needs --reference).
alignment: combined

# After alignment, cluster again with the masks of the neighbouring bins as each frame's prior.
coupling:
  widths_hz: [3000, 800, 800] # one round each; [] leaves the bins independent, as in the paper
  iterations: 6

mask: soft # or binary

start: null # another method, whose result replaces the random first clusters
