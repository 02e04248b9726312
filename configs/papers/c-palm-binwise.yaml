# The bin-wise baseline of Feng and Kowalski (2019), with the STFT of their synthesised mixtures.
method: binwise
stft: {length: 512, hop: 256, window: hann}
alignment: power
coupling: {widths_hz: []}
mask: soft
