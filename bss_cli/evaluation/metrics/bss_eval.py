"""BSS Eval version 3 and SI-SDR, for every pair of a reference and an estimate.

An estimate is split into the true source, a filtered distortion of it, interference from the other
sources, and artefacts (Vincent, Gribonval and Fevotte 2006; for images, Vincent et al. 2007). The parts
come from nested orthogonal projections, so their energies are differences of projected energies.

Signals are (sources, channels, samples). One channel gives the variant for sources, which forgives the
distortion; more give the variant for images, which counts it.
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.evaluation.metrics.projection import correlate, projected_energy

# Differences of energies resolve no more than this, and a perfect estimate needs a finite score.
LIMIT_DB = 100.0


def pairwise_ratios(references: Real, estimates: Real, filter_length: int) -> dict[str, Real]:
    """`sdr`, `isr`, `sir`, `sar` and `si_sdr` in dB, each (references, estimates). No signal is silent."""
    n_references, n_channels, n_samples = references.shape
    basis, targets = references.reshape(-1, n_samples), estimates.reshape(-1, n_samples)
    auto, cross = correlate(basis, basis, filter_length), correlate(basis, targets, filter_length)

    def over_channels(energy: Real) -> Real:
        return energy.reshape(-1, len(estimates), n_channels).sum(axis=-1)

    own = [slice(k * n_channels, (k + 1) * n_channels) for k in range(n_references)]
    own_auto, own_cross = np.stack([auto[k, :, k] for k in own]), np.stack([cross[k] for k in own])
    in_own = over_channels(projected_energy(own_auto, own_cross))
    in_all = over_channels(projected_energy(auto, cross))
    true = np.einsum("kct,kct->k", references, references)[:, None]
    total = np.einsum("kct,kct->k", estimates, estimates)[None, :]
    overlap = references.reshape(n_references, -1) @ estimates.reshape(len(estimates), -1).T
    in_scaled = overlap**2 / true

    ratios = {
        "sir": _decibels(in_own, in_all - in_own),
        "sar": _decibels(in_all, total - in_all).repeat(n_references, axis=0),
        "si_sdr": _decibels(in_scaled, total - in_scaled),
    }
    if n_channels == 1:
        return ratios | {"sdr": _decibels(in_own, total - in_own), "isr": np.full(in_own.shape, np.nan)}
    return ratios | {
        "sdr": _decibels(true, true - 2 * overlap + total),
        "isr": _decibels(true, true - 2 * overlap + in_own),
    }


def _decibels(wanted: Real, unwanted: Real) -> Real:
    tiny = np.finfo(float).tiny
    ratio = 10 * (np.log10(np.maximum(wanted, tiny)) - np.log10(np.maximum(unwanted, tiny)))
    return np.clip(ratio, -LIMIT_DB, LIMIT_DB)
