# Follows each source's delay between the microphones, and cuts it out with a soft mask.
method: track-mask

stft:
  length: 96ms     # Samples (1536) or milliseconds. Shorter suits faster sources, longer more reverberation.
  hop: 25%         # Samples, milliseconds or a share of the length.
  window: hann     # hann, sine or hamming
max_delay_ms: 4    # The largest delay sought: 3 ms for each metre between the microphones. At most 12.
iterations: 10     # 0 masks by the delays alone.
components: 6      # Of each source's low-rank spectrum.
binary: false      # Give each point wholly to its likeliest source.

# How any method is given the recording.
recording:
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: no limit.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
