"""Microphones that are wired the other way round. Their cross-correlation has troughs in place of peaks."""

import numpy as np

from bss_cli.analysis.sightings import Sightings, find_sightings
from bss_cli.arrays import Complex, Real
from bss_cli.dsp.stft import Stft

# Of the evidence. Close pairs favour their true polarity by 2 to 8 times, and pairs metres apart neither.
_CLEAR_RATIO = 1.4


def sightings_in_phase(pair: Complex, weights: Real, stft: Stft, max_delay: float) -> tuple[Sightings, bool]:
    """As `find_sightings`, with the second channel turned over if it is inverted; and whether it is."""
    kept, turned = (
        find_sightings(both, weights, stft, max_delay)
        for both in (pair, pair * np.array([[1], [-1]], np.float32))
    )
    is_inverted = bool(np.sum(turned.strength**2) > _CLEAR_RATIO * np.sum(kept.strength**2))
    return turned if is_inverted else kept, is_inverted
