"""Separation methods. Each takes a `Problem` and a typed config, and returns an `Estimate`."""
