# Talkers who walk or sit, each with full-rank covariances that follow it. 2 to 8 microphones, up to 6 sources.
method: walking

max_delay_ms: 4  # The largest delay sought: 3 ms for each metre between the microphones. At most 12.

# 1. Rounds that move points between the sources. Each pass takes the windows in turn.
# The weights say how much each cue to a point's owner counts.
search:
  windows:
    - {length: 96ms, hop: 50%, window: hann}
    - {length: 144ms, hop: 50%, window: hann}
    - {length: 224ms, hop: 50%, window: hann}
  passes: 3
  weights:
    onsets: 0.6              # Whose delays the onset before it had.
    direction: 0.4           # Its direction, by each source's covariance there and then.
    lasting_direction: 0.04  # The same, as if every source were fixed.
    echo: 0.3                # Who owned this frequency just before.
    below: 0.2               # Who owns the 500 Hz below it,
    above: 0.28              # the 500 Hz above,
    far_above: 0.2           # and the 1500 Hz above those.
    spectra: 0.2             # Each source's low-rank spectrum.
    pitch: 2.3               # The harmonics of each source's pitch.
    similar_frames: 0.12     # Who owns it in frames that sound alike.
    doubt: 0.32              # Counts against its last owner, whom the other cues partly repeat.

# 2. Rounds with finer hops, whose results are averaged.
settle:
  windows:
    - {length: 192ms, hop: 25%, window: hann}
    - {length: 128ms, hop: 25%, window: hann}
    - {length: 80ms, hop: 25%, window: hann}
  passes: 1
  weights:
    onsets: 0.45
    direction: 0.35
    lasting_direction: 0.12
    echo: 0.3
    below: 0.25
    above: 0.16
    far_above: 0.08
    spectra: 0.25
    pitch: 2.5
    similar_frames: 0.14
    doubt: 0

# 3. If no source is fixed, the first masks get this share of the result, divided by the channels less one.
blend: 0.3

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
