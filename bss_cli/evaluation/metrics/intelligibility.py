"""Short-time objective intelligibility (Taal, Hendriks, Heusdens and Jensen 2011), by pystoi."""

import warnings

import numpy as np

from bss_cli.arrays import Real
from bss_cli.errors import import_extra

_SHORTEST_SECONDS = 0.4  # The measure compares stretches of 384 ms.


def intelligibility(reference: Real, estimate: Real, rate: int) -> float:
    """From 0 to 1, for two mono signals. NaN if the reference holds too little speech."""
    pystoi = import_extra("pystoi", "stoi", "STOI")
    if len(reference) < _SHORTEST_SECONDS * rate or not reference.any():
        return np.nan
    # pystoi has absolute floors, and warns where it returns a stand-in.
    scaled = (signal / (np.abs(signal).max() or 1) for signal in (reference, estimate))
    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as doubts:
        value = float(pystoi.stoi(*scaled, rate))
    return np.nan if any(doubt.category is RuntimeWarning for doubt in doubts or ()) else value
