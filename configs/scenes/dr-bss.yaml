# The room of Yang et al. (2023), with two microphones and two sources. The paper varies rt60 from 0.1 to 0.9.
rate: 16000
seconds: 10
snr: null
room: {size: [4.5, 3.5, 2.5], rt60: 0.2, absorption: sabine}
microphones: [[3, 1, 1.6], [3, 1.5, 1.6]]
sources:
  - position: [2, 0.5, 1.6]
  - position: [2, 1, 1.6]
