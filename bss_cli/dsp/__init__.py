"""Signal processing that the methods share.

Axes have one order throughout the package:

    signals        (..., channels, samples)        float32
    spectrograms   (..., bins, channels, frames)   complex64
    masks, powers  (bins, sources, frames)         float32

Source images put the sources on the leading axis. A kernel that needs another order converts at its door.
Only files and the public API use soundfile's (samples, channels).
"""
