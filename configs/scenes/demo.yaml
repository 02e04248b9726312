# What `bss demo conversation` separates: three people, a small recorder and a fan.
# After a change to the room or to any place, run scripts/make_demo.py, which stores the responses.
rate: 16000
seconds: 24
snr: 45
room: {size: [5.2, 4.1, 2.7], rt60: 0.3}
microphones: {centre: [2.5, 1.9, 0.8], count: 4, radius: 0.06}
noise: {kind: steady, snr: 12}
conversation: {turn: [2.5, 4], overlap: 0.4, level_spread: 2}
sources:
  - position: [1.6, 2.3, 1.2]
  - position: [3.2, 2.6, 1.2]
  - position: [2.7, 0.9, 1.2]
