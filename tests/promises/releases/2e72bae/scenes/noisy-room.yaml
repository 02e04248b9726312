# Two people who talk at once in a reverberant room with a crowd. For one talker, add --sources 1.
# `bss simulate --show meeting` explains the keys.
rate: 16000
seconds: 12
snr: 40
early: 0.05
room: {size: [8.0, 6.0, 3.0], rt60: 0.6}
microphones: {centre: [3.8, 2.6, 1.2], count: 4, radius: 0.08}
noise: {kind: murmur, snr: 10}
sources:
  - position: [2.7, 3.6, 1.6]
  - position: [5.0, 3.4, 1.55]
