# One source or several in background noise: a fan, a crowd, traffic. It takes the noise out by default.
method: noisy

# 1. First separations, by clustering each bin with a class for the noise. They are averaged.
clustering:
  views:              # Of many microphones, keep the loudest directions, or the clearest against the noise.
    - {stft: {length: 256ms, hop: 25%, window: hann}, components: loudest}
    - {stft: {length: 256ms, hop: 25%, window: hann}, components: clearest}
    - {stft: {length: 128ms, hop: 25%, window: hann}, components: loudest}
  iterations: 15
  coupling: {widths_hz: [3000, 3000, 1600, 1600, 800, 800], iterations: 3}  # As in binwise.
start: null           # Another method, whose result replaces those. It must leave the noise out.

# 2. A full-rank model and its Wiener filter, at each of these windows. They are averaged too.
filter:
  windows:
    - {length: 192ms, hop: 50%, window: sine}
    - {length: 384ms, hop: 50%, window: sine}
    - {length: 640ms, hop: 50%, window: sine}
  iterations: 4       # More let the sources drift toward the noise.
  smoothing_bins: 5   # On each side, over which a source's variance is pooled.
  patterns: 8         # Of each source's spectrum,
  pattern_share: 0.35 # and how far its variance is drawn toward them.

# 3. With several sources, this refines the result, and the two are averaged. null is faster.
second_opinion: {method: c-palm}

rumble_hz: 20         # All below this is noise. 0 keeps it.

# How any method is given the recording.
recording:
  denoise: null        # Keep background noise out of the sources. null: only meeting, close-mic and noisy do.
  dereverb: false      # Keep late reverberation out of them.
  max_reduction_db: null  # The most that those two take out. null: no limit.
  turns: null          # Find who speaks when. null: only meeting does.
  rttm: null           # A file that says who speaks when, to guide meeting.
  sync: auto           # Put merged files on the first one's clock. none: they began together.
  span: first          # Merged files cover the first one's time. all: that of them all.
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: every bin.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
  modeller: {method: full-rank}  # Learns that model from the result of a method that offers none.
