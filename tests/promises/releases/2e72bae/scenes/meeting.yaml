# Four people round a table, and a ring of eight microphones on it. The fourth speaks only twice.
# Lengths are in metres, times in seconds and angles in degrees.
rate: 16000
seconds: 45
snr: 45                 # The microphones' own noise, in dB below the talkers.
early: 0.05             # Also write the images as far as this after the direct sound. null writes none.

room: {size: [6.0, 4.5, 2.8], rt60: 0.35}
microphones: {centre: [2.9, 2.2, 0.8], count: 8, radius: 0.1}
noise: {kind: steady, snr: 25}    # Diffuse: steady like a fan, or a murmur like a crowd.

conversation:
  turn: [2, 5]          # A turn's length is drawn from this range, and then moved to a pause.
  overlap: 0.4          # The share of the turns that cut in.
  level_spread: 3       # Each talker's level is drawn within this many dB, up or down.
  rare: [4]             # The sources that speak only twice.

sources:
  - position: [1.8, 2.5, 1.2]
  - position: [3.2, 3.3, 1.25]
  - position: [4.1, 1.9, 1.15]
    level: -4
  - position: [2.6, 1.1, 1.2]
