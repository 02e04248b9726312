"""Separate recorders on one clock, from their sound alone.

sketch      a small copy of each file, and the onsets in it
onsets      where two files match, to within some 20 ms
lags        by how much each half second of one file trails the other, to some 10 µs
drift       the smooth clock that those lags follow, whoever is talking
placing     every file on the first one's clock, through other files where need be
resampling  a file as the first recorder would have sampled it
"""
