# Picks and chains the other methods. Any number of sources.
# Each stage is a method with any of its own settings. One that cannot take the recording is left out.
method: auto

# Given --filter, this runs and nothing below does.
with_filters: {method: w-exact}

# If the sources move, this runs and nothing below does. null skips the test.
moving: {method: vem}

# 1. First separations, which compete.
starts:
  always:
    - {method: binwise, stft: {length: 448ms}}  # For reverberant rooms and long recordings.
    - {method: binwise, stft: {length: 256ms}}
    - {method: binwise, stft: {length: 144ms}}  # For many sources and short recordings.
  two_sources:  # Demixing often beats clustering on two talkers, but seldom on more.
    - {method: ilrma, stft: {length: 384ms}}
    - {method: hva, iterations: 40}
  music:        # For sustained notes. Each run misplaces other notes, so three outvote each other's errors.
    - {method: ilrma, stft: {length: 448ms}}
    - {method: ilrma, stft: {length: 384ms}}
    - {method: ilrma, stft: {length: 320ms}}

# 2. Each is polished with its own window, and judged by how well it explains the mixture.
polish: {method: full-rank, iterations: 12}

# 3. They are blended by that measure. 0 keeps only the best; higher blends more evenly.
temperature: 0.08

# 4. The blend is polished again, with the mean of its starts' windows times this.
window_growth: 2

# 5. Each of these starts from the result before it. [] is faster, and about 2 dB worse.
refinements:
  - {method: c-palm}
  - {method: w-blind}

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
