# One source or several in noise: a fan, a crowd, traffic, clatter, music. It takes the noise out by default.
method: noisy

# 1. First separations, by clustering each bin with a class for the background.
clustering:
  views:              # Of many microphones, keep the loudest directions, or the clearest against the noise.
    - {stft: {length: 256ms, hop: 25%, window: hann}, components: clearest}
    - {stft: {length: 128ms, hop: 25%, window: hann}, components: loudest}
  iterations: 15
  coupling: {widths_hz: [3000, 3000, 1600, 1600, 800, 800], iterations: 3}  # As in binwise.
# Where speech is wanted, these compete with that. Each finds one source more, and the least like speech is noise.
contest:
  views:
    - {stft: {length: 448ms, hop: 25%, window: hann}, components: clearest}
  rivals: [{method: ilrma, stft: {length: 384ms}, iterations: 50}]  # One that needs more channels is left out.
  bandwidth: 4000     # Hz. All first separations work below this. null: all of it.
  window: {length: 384ms, hop: 50%, window: sine}   # Of a filter that each passes before it is judged.
  temperature: 0.07   # Of their blend. Higher blends more evenly.
start: null           # Another method, whose result replaces all those. It must leave the noise out.

# 2. A full-rank model and its Wiener filter, at each of these windows. They are averaged too.
filter:
  windows:
    - {length: 192ms, hop: 50%, window: sine}
    - {length: 480ms, hop: 50%, window: sine}
  iterations: 3       # More let the sources drift toward the noise.
  smoothing_bins: 5   # On each side, over which a source's variance is pooled.
  patterns: 8         # Of each source's spectrum,
  pattern_share: 0.35 # and how far its variance is drawn toward them.
  noise_patterns: 8   # Of the spectrum of noise from a place, which keeps to them.
  level_seconds: 0.5  # On each side, over which the background's level is pooled. null holds it steady.

# 3. This refines the result below 4 kHz, and the two are averaged. null is faster.
second_opinion: {method: c-palm, stft: {length: 256ms}, taps: 4, guidance: 0.5, iterations: 20}

# One channel has no directions. In place of all that, what does not rise above its floor is turned down.
one_channel:
  windows:
    - {length: 32ms, hop: 25%, window: hann}
    - {length: 96ms, hop: 25%, window: hann}
  most_db: 15         # More leaves a watery sound.

comfort_db: 20        # An even rest of the noise is left this far below the voices. null clips faint sounds.
rumble_hz: 20         # All below this is noise. 0 keeps it.
