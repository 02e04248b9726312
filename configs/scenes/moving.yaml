# The blind experiment of Kounades-Bastian et al. (2016): three talkers, each moving 60 degrees in 2 s.
# The paper has rt60 of 0.27 and 0.68, without noise and at an snr of 4. The microphones' place in the hall is ours.
rate: 16000
seconds: 2.048
snr: null
room: {size: [23.5, 18.8, 4.6], rt60: 0.27, absorption: sabine}
microphones: {centre: [11.2, 8.9, 1.6], count: 2, spacing: 0.5}
sources:
  - path: [{azimuth: -65, distance: 1.5}, {azimuth: -5, distance: 1.5}]
  - path: [{azimuth: -30, distance: 1.5}, {azimuth: 30, distance: 1.5}]
  - path: [{azimuth: 5, distance: 1.5}, {azimuth: 65, distance: 1.5}]
