# The synthesised mixtures of Feng and Kowalski (2019): three talkers, and two microphones 4 cm apart.
# The paper has rt60 of 0.05, 0.13, 0.25 and 0.4. The room's size and the positions are ours.
rate: 11025
seconds: 6
snr: null
room: {size: [4.45, 3.55, 2.5], rt60: 0.13, absorption: fitted}
microphones: {centre: [2.2, 1.5, 1.4], count: 2, spacing: 0.04}
sources:
  - position: {azimuth: -50, distance: 1.0}
  - position: {azimuth: -5, distance: 1.0}
  - position: {azimuth: 45, distance: 1.0}
