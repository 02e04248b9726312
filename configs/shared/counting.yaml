# How --sources auto counts.
counting:
  # A conversation has as many sources as meeting finds, with these settings. null skips the test.
  talkers: {same_place: 0.4, same_person: 0, least_evidence: 0.45, turn_taking: 0.3, least_seconds: 15, tonality: 0.47}
  activity: {begins: 0.2, lasts: 0.07, pause_seconds: 0.5}
  # Otherwise each frame's onsets vote for a place, and each clear peak is a source.
  stft:
    length: 64ms
    hop: 25%
    window: hann
  max_sources: 12           # The votes find 6 at most.
  max_delay_ms: 10          # Between two microphones. 10 allows 3.4 m.
  pairs: 4                  # Of microphones, at most. The one that tells most sources apart decides.
  least_height: 0.05        # Of a peak, against the tallest. Lower it to find a talker who says little.
  least_significance: 1.6   # Of a peak, in standard deviations of chance.
