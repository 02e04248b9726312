# The mixtures of Kowalski, Vincent and Gribonval (2010), for the methods that are given the filters.
# The paper has rt60 of 0, 0.05 and 0.25, spacings of 1 m and 5 cm, and 3 to 6 sources: choose with --sources.
# The room's size and the positions are ours.
rate: 11025
seconds: 6
snr: null
room: {size: [4.45, 3.55, 2.5], rt60: 0.25, absorption: fitted}
microphones: {centre: [2.2, 1.5, 1.4], count: 2, spacing: 1.0}
sources:
  - position: {azimuth: -50, distance: 1.2}
  - position: {azimuth: -10, distance: 1.1}
  - position: {azimuth: 45, distance: 1.0}
  - position: {azimuth: 15, distance: 0.9}
  - position: {azimuth: -30, distance: 0.8}
  - position: {azimuth: 70, distance: 1.2}
