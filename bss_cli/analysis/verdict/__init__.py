"""Whether a separation can be trusted, judged from the recording and the tracks alone, whatever made them.

`listening` reduces them to cells of half a second. `evidence` finds what is wrong in each cell, and `grading`
turns that into figures, a grade and the stretches to listen to.
"""
