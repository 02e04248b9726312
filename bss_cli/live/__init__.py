"""Separating sound while it arrives: the settings, and the way from a chunk of input to one of output."""
