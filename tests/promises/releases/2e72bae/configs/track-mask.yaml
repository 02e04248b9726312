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
  denoise: null        # Keep background noise out of the sources. null: only meeting, close-mic and noisy do.
  dereverb: false      # Keep late reverberation out of them.
  max_reduction_db: null  # The most that those two take out. null: no limit.
  turns: null          # Find who speaks when. null: only meeting does.
  rttm: null           # A file that says who speaks when, to guide meeting.
  sync: auto           # Put merged files on the first one's clock. none: they began together.
  span: first          # Merged files cover the first one's time. all: that of them all.
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: every bin.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
  modeller: {method: full-rank}  # Learns that model from the result of a method that offers none.
