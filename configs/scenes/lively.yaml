# Three people at a table recorder, as they really sit: one leans about, one changes seats, all murmur assent,
# and someone rattles cups. `bss simulate --show meeting` explains the other keys.
rate: 16000
seconds: 50
snr: 45
room: {size: [6.0, 4.5, 2.8], rt60: 0.3}
microphones: {centre: [2.9, 2.2, 0.8], count: 4, radius: 0.05}
noise:
  - {kind: steady, snr: 25}
  - {kind: clatter, snr: 18, position: [5.2, 3.8, 0.9]}

conversation:
  turn: [1.5, 4.5]
  overlap: 0.25
  level_spread: 3
  assent: 0.25          # The share of the turns during which someone else says a syllable or two.
  brief: []             # The sources that say only four words.

# What goes wrong with the recorder, such as {channels: [4], start: 20, end: 35} or {channels: [2], start: 30, slip: 0.004}.
faults: []

sources:
  - position: [1.8, 2.5, 1.2]
    sway: 0.2           # How far the head swings to each side.
  - position: [3.2, 3.3, 1.25]
    moves: [{at: 24, position: [2.6, 1.1, 1.2]}]
  - position: [4.1, 1.9, 1.15]
