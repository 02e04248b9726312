# How any method is given the recording.
recording:
  denoise: null        # Keep background noise out of the sources. null: only meeting, close-mic and noisy do.
  wanted: auto         # What is no noise: speech, or any sound over a steady background. auto: speech if heard.
  dereverb: false      # Keep late reverberation out of them.
  max_reduction_db: null  # The most that those two take out. null: no limit.
  turns: null          # Find who speaks when. null: only meeting does.
  rttm: null           # A file that says who speaks when, to guide meeting.
  hints: null          # A file with a turn or a few of each talker, from which meeting finds the rest.
  voices: null         # A folder with a recording of each known person, after whom tracks are named.
  model: null          # A file from --save-model, to apply in place of learning.
  sync: auto           # Put merged files on the first one's clock. none: they began together.
  span: first          # Merged files cover the first one's time. all: that of them all.
  bandwidth: 8000      # Hz. A blind method works below this, and guides the band above. null: every bin.
  whole_seconds: 60    # A longer recording is separated in blocks.
  excerpt_seconds: 40  # Of those, how much the spatial model is learnt from.
  block_seconds: 20
  modeller: {method: full-rank}  # Learns that model from the result of a method that offers none.
