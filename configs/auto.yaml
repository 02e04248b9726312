# Picks and chains the other methods. Any number of sources.
# Each stage is a method with any of its own settings. One that cannot take the recording is left out.
method: auto

# Cheap tests rule routes out. Those that are left compete, by the estimated quality of their results.
thresholds:
  may_move: 0.005   # Of motion. Still talkers measure 0 or less, swaying or slow ones up to 0.04, most walkers over 0.07.
  motion: 0.06      # Above it, only the moving route runs: the estimate overrates outputs that swap talkers.
  may_be_noisy: 34  # dB of headroom. Talkers in a quiet room measure 33 to 60.
  noisy: 26         # Below it, the static route is out for two sources.
  tonality: 0.47    # Above it, this is music. Talkers measure 0.13 to 0.46, instruments 0.5 to 0.8.
  closeness_db: 8   # Above it, each source has its own microphone. Arrays measure under 7, close ones over 9.
  turn_taking: 0.5  # Of the speech, one talker's alone. Below it, the conversation route must beat the others.
  good_db: 10       # A result whose estimated quality reaches this needs no further rival or check.

# The routes. null skips one.
with_filters: {method: w-exact}  # Given --filter, nothing else runs.
close: {method: close-mic, images: true}
conversation: {method: meeting, least_talkers: 2, talkers: {turn_taking: 0.2}, together: null}
moving: {method: walking}
noisy: {method: noisy}

# The static route, for sources that stay in place and sound together.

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
start_bandwidth: 4000  # Hz. They work below this, and their blend guides the band above. null: all of it.

# 2. Each is polished with its own window, and judged by how well it explains the mixture.
polish: {method: full-rank, iterations: 12}

# 3. They are blended by that measure. 0 keeps only the best; higher blends more evenly.
temperature: 0.08

# 4. The blend is polished again, with the mean of its starts' windows times this.
window_growth: 2

# 5. Each of these starts from the result before it. [] is faster, and about 2 dB worse.
refinements:
  - {method: c-palm}
  - {method: w-blind, tolerance: 0.01}
refining_bandwidth: 4000  # Hz. Above it the blend stays, unless sources outnumber microphones. null: no limit.
