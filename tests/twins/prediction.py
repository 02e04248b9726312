"""Weighted prediction error for one bin, as Nakatani et al. (2010) state it."""

import numpy as np


def dereverberate(mixture, taps, delay, iterations, floor=1e-10):
    """`mixture` is (channels, frames). The variance's floor is a share of the mixture's mean power."""
    n_frames = mixture.shape[1]
    past = np.vstack([np.pad(mixture, ((0, 0), (delay + k, 0)))[:, :n_frames] for k in range(taps)])
    dry = mixture
    for _ in range(iterations):
        weighted = past / (np.mean(np.abs(dry) ** 2, axis=0) + floor * np.mean(np.abs(mixture) ** 2))
        predictor = np.linalg.solve(weighted @ past.conj().T, weighted @ mixture.conj().T)
        dry = mixture - predictor.conj().T @ past
    return dry
