# For people who take turns round one recorder or array. 2 to 16 microphones, and any number of talkers.
# It counts the talkers, takes out the noise and writes the turns.
method: meeting

# 1. Who is there. A person is a voice that holds one place or several, from which whole stretches of speech come.
talkers:
  same_place: 0.4       # Two places more alike than this are one. Raise it if neighbours share a track.
  same_person: 0        # The log of the odds at which two places are one person's. Lower it if someone gets two tracks.
  least_evidence: 0.45  # For a talker. Real ones measure 0.6 to 0.9, echoes and noise under 0.4.
  turn_taking: 0.3      # The least share of the speech that is one talker's alone, in a conversation.
  least_seconds: 15     # A shorter recording holds too few turns to learn from.
  tonality: 0.47        # Above it, this may be music. As in auto's thresholds.

# 2. Who speaks when, by each talker's share of the onsets.
activity:
  begins: 0.2           # A turn needs this share over 0.7 s,
  lasts: 0.07           # and lasts while the share is above this,
  pause_seconds: 0.5    # with pauses up to this long.

# 3. A full-rank model of each talker and of the noise, and its Wiener filter.
voices:
  stft: {length: 1024ms, hop: 50%, window: sine}  # It holds a room's whole echo. Halved for short recordings.
  learning_iterations: 4
  iterations: 3

# 4. A track is silent outside its talker's turns, which are widened by these.
lead_seconds: 0.4
tail_seconds: 0.9

# What runs instead if the recording is no conversation, or has fewer talkers than this.
together: {method: auto, conversation: null}
least_talkers: 1
