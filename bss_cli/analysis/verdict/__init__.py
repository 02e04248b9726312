"""Whether a separation can be trusted, judged from the recording and the tracks alone, whatever made them.

`listening` reduces them to cells of half a second, a `stretch` at a time. `evidence` finds what is wrong in
each cell. `grading` turns that into figures and a grade, and `doubts` into the stretches to listen to.
"""
