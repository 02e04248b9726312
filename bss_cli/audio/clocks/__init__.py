"""Separate recorders on one clock, from their sound alone.

sketch      a small copy of each file, and the onsets in it
onsets      where two files match, to within some 20 ms
lags        by how much each half second of one file trails the other, to some 10 µs
searching   those lags throughout, also where a pause or an edit has moved the sound
paths       which of the lags belong to one talker
jumps       where all talkers' lags step at once
drift       the smooth clock that the lags follow between the jumps, whoever is talking
holes       where exactly a file lacks sound, and the file with silence there
linking     all that for each pair of files
placing     every file on the first one's clock, through other files where need be
resampling  a file as the first recorder would have sampled it
"""
