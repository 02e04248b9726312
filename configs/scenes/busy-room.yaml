# Two talkers in noise that comes and goes: traffic, clatter, and a loudspeaker that is switched on.
# `bss simulate --show meeting` explains the keys.
rate: 16000
seconds: 12
snr: 40
room: {size: [6.0, 5.0, 2.8], rt60: 0.35}
microphones: {centre: [3.0, 2.2, 1.2], count: 4, radius: 0.05}
noise:
  - {kind: traffic, snr: 10}
  - {kind: clatter, snr: 10, position: [4.8, 1.2, 0.9]}
  - {kind: music, snr: 3, position: [4.5, 4.2, 1.8], start: 3}
sources:
  - position: [2.1, 3.1, 1.6]
  - position: [2.3, 1.2, 1.5]
