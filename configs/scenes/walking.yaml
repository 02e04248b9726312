# Two people who talk at once while they walk, before a pair of microphones.
# `bss simulate --show meeting` explains the keys.
rate: 16000
seconds: 8
snr: 40
room: {size: [7.0, 6.0, 3.0], rt60: 0.3}
microphones: {centre: [3.3, 2.4, 1.4], count: 2, spacing: 0.2}
sources:
  - path: [{azimuth: -60, distance: 1.2}, {azimuth: -10, distance: 1.2}]
  - path: [{azimuth: 15, distance: 1.4}, {azimuth: 60, distance: 1.4}]
