# Three people at a table, each 25 cm from a microphone of their own: microphone K is source K's.
# `bss simulate --show meeting` explains the keys.
rate: 16000
seconds: 30
snr: 50
early: 0.05
room: {size: [5.0, 4.0, 2.6], rt60: 0.3}
microphones: [[2.0, 2.1, 1.05], [2.8, 2.45, 1.05], [2.75, 1.55, 1.05]]
noise: {kind: steady, snr: 30}
conversation: {turn: [2, 5], overlap: 0.5, level_spread: 3}
sources:
  - position: [1.8, 2.1, 1.2]
  - position: [2.92, 2.61, 1.2]
  - position: [2.87, 1.39, 1.2]
