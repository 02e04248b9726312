"""Whether a separation can be trusted, judged from the recording and the tracks alone, whatever made them.

`listening` reduces them to cells of half a second, a `stretch` at a time. `evidence` finds what is wrong in
each cell. `grading` turns that into figures and a grade, and `doubts` into the stretches to listen to.
What gives each fault away:

- Bleed and noise: a cell fills the same points as the rest of the recording, or keeps one phase with it. It
  comes from an unusual place, lies near the floor, or has no pitch.
- Two voices in one track: cut in two by time, place or voice, its halves differ, or match another track.
- One voice in two: the tracks agree in voice or place, and never say different things at once.
- Lost speech: what the tracks leave is loud, and has a pitch that glides.

Small regressions weigh these clues. `scripts/calibrate_verdict.py` fits them and writes `calibration.json`.
"""
