# Talkers who walk or sit, each with full-rank covariances that follow it. 2 to 8 microphones, up to 6 sources.
method: walking

max_delay_ms: 4  # The largest delay sought: 3 ms for each metre between the microphones. At most 12.

search:
  windows:
    - {length: 96ms, hop: 50%, window: hann}
    - {length: 144ms, hop: 50%, window: hann}
    - {length: 224ms, hop: 50%, window: hann}
  passes: 3
  weights:
    onsets: 0.6
    direction: 0.4
    broad_direction: 0
    lasting_direction: 0.04
    echo: 0.3
    below: 0.2
    above: 0.28
    far_above: 0.2
    spectra: 0.2
    pitch: 2.3
    similar_frames: 0.12
    doubt: 0.32

settle:
  windows:
    - {length: 192ms, hop: 25%, window: hann}
    - {length: 128ms, hop: 25%, window: hann}
    - {length: 80ms, hop: 25%, window: hann}
  passes: 1
  weights:
    onsets: 0.45
    direction: 0.35
    broad_direction: 0
    lasting_direction: 0.12
    echo: 0.3
    below: 0.25
    above: 0.16
    far_above: 0.08
    spectra: 0.25
    pitch: 2.5
    similar_frames: 0.14
    doubt: 0
