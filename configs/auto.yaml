# Picks and chains the other methods. Any number of sources. Given --filter, it runs w-exact instead.
# Each stage is a method with any of its own settings. One that cannot take the recording is left out.
method: auto

# If the sources move, this runs and nothing below does. null skips the test.
moving: {method: track-mask}

# 1. First separations, which compete. ILRMA and HVA need a microphone per source.
starts:
  - {method: ilrma, stft: {length: 384ms}}
  - {method: binwise, stft: {length: 448ms}}  # For reverberant rooms and long recordings.
  - {method: hva, iterations: 40}
  - {method: binwise, stft: {length: 256ms}}
  - {method: binwise, stft: {length: 160ms}}  # For many sources and short recordings.

# These join them if the recording holds sustained notes. Each ILRMA run misplaces other notes,
# so three outvote each other's errors.
music_starts:
  - {method: ilrma, stft: {length: 448ms}}
  - {method: ilrma, stft: {length: 320ms}}

# 2. Each is polished with its own window, and judged by how well it explains the mixture.
polish: {method: full-rank, iterations: 12}

# 3. They are blended by that measure. 0 keeps only the best; higher blends more evenly.
temperature: 0.06

# 4. The blend is polished again, with its starts' mean window times this.
window_growth: 2

# 5. Each of these starts from the result before it. [] is about twice as fast, and 2 dB worse.
refinements:
  - {method: c-palm}
  - {method: w-blind}
