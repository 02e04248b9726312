# Like the SiSEC recordings of Yatabe and Kitamura (2021): talkers 1 m from a pair of microphones.
# The paper has 130 and 250 ms, and spacings of 1 m and 5 cm. The room's size and the angles are ours.
# Lengths are in metres, times in seconds and angles in degrees.
rate: 16000
seconds: 10             # null: as long as the shortest dry source.
snr: null               # White noise at each microphone, in dB below the mixture. null adds none.

room:
  size: [4.45, 3.55, 2.5]
  rt60: 0.25            # 0 is anechoic.
  absorption: fitted    # fitted: the responses decay in rt60. sabine: by Sabine's formula.

# A line along x, or a list of [x, y, z].
microphones: {centre: [2.2, 1.5, 1.4], count: 2, spacing: 1.0}

# A place is [x, y, z], or an azimuth and a distance from the microphones' centre; azimuth 0 is along y.
# In place of `position`, `path: [PLACE, PLACE, ...]` moves a source, giving each leg the same time.
# Optional: `level: -6` in dB, and `active: [[0, 3], [6, 9]]` for when it plays.
sources:
  - position: {azimuth: -50, distance: 1.0}
  - position: {azimuth: 15, distance: 1.0}
