"""Kernels of the low-rank model. `low_rank` names the arrays; here their bins are in blocks.

`power` (blocks, outputs, frames) is that of the demixed outputs.
"""

import numpy as np

from bss_cli.arrays import Real
from bss_cli.dsp.row_updates import NOISE, output, project, squared_norm, weigh_covariances
from bss_cli.runtime.jit import inline, kernel
from bss_cli.runtime.lanes import COMPLEX, REAL, Blocks, Lanes, abs2, at_least, lanes, sqrt, sum_over_bins

# Far below the noise that the model is fitted to, so it only keeps factors from underflowing.
FLOOR = 1e-12


@inline
def _source_variances(basis: Lanes, block: int, activation: Real, frame: int, out: Lanes) -> None:
    for n in range(activation.shape[1]):
        total = FLOOR
        for k in range(activation.shape[2]):
            total += basis[block, n, k] * activation[frame, n, k]
        out[n] = total


@inline
def _precision(variance: Lanes, gains: Real, row: int) -> Lanes:
    """One over the variance of an output."""
    total = gains[0, row] * variance[0]
    for n in range(1, len(gains)):
        total += gains[n, row] * variance[n]
    return 1 / total


@inline
def _output_slopes(power: Lanes, block: int, frame: int, variance: Lanes, gains: Real, out: Lanes) -> None:
    """out[m] = the negative and the positive part of the cost's slope in the variance of output m."""
    for m in range(gains.shape[1]):
        precision = _precision(variance, gains, m)
        out[m, 0], out[m, 1] = power[block, m, frame] * precision * precision, precision


@inline
def _source_slopes(slopes: Lanes, gains: Real, source: int) -> tuple[Lanes, Lanes]:
    """The same two parts in the variance of one source."""
    down, up = gains[source, 0] * slopes[0, 0], gains[source, 0] * slopes[0, 1]
    for m in range(1, gains.shape[1]):
        down += gains[source, m] * slopes[m, 0]
        up += gains[source, m] * slopes[m, 1]
    return down, up


@kernel
def measure_power(mixture: Blocks, demixing: Blocks, power: Blocks) -> None:
    """power = |W x|^2, with the noise."""
    n_blocks, n_outputs, n_frames = mixture.shape
    for block in range(n_blocks):
        x, w, out = lanes(mixture[block]), lanes(demixing[block]), lanes(power[block])
        for m in range(n_outputs):
            noise = NOISE * squared_norm(w, n_outputs, m)
            for t in range(n_frames):
                out[m, t] = abs2(output(x, w, n_outputs, m, t)) + noise


@kernel
def update_demixing(
    mixture: Blocks, demixing: Blocks, power: Blocks, basis: Blocks, activation: Real, gains: Real
) -> None:
    """One round of iterative projection, weighted by the model's precisions. Renews `power`."""
    n_blocks, n_outputs, n_frames = mixture.shape
    w, variance = lanes(basis), lanes(np.empty(len(gains), REAL))
    weights = lanes(np.empty((n_outputs, n_frames), REAL))
    covariances = np.empty((n_outputs, n_outputs, n_outputs), COMPLEX)
    for block in range(n_blocks):
        for t in range(n_frames):
            _source_variances(w, block, activation, t, variance)
            for m in range(n_outputs):
                weights[m, t] = _precision(variance, gains, m)
        weigh_covariances(mixture[block], weights, covariances)
        project(demixing[block], covariances)
        measure_power(mixture[block : block + 1], demixing[block : block + 1], power[block : block + 1])


@kernel
def update_basis(power: Blocks, basis: Blocks, activation: Real, gains: Real) -> None:
    """One multiplicative update."""
    n_frames, n_sources, n_components = activation.shape
    observed, w = lanes(power), lanes(basis)
    variance, slopes = lanes(np.empty(n_sources, REAL)), lanes(np.empty((gains.shape[1], 2), REAL))
    for block in range(len(power)):
        sums = lanes(np.zeros((n_sources, n_components, 2), REAL))
        for t in range(n_frames):
            _source_variances(w, block, activation, t, variance)
            _output_slopes(observed, block, t, variance, gains, slopes)
            for n in range(n_sources):
                down, up = _source_slopes(slopes, gains, n)
                for k in range(n_components):
                    level = activation[t, n, k]
                    sums[n, k, 0] += level * down
                    sums[n, k, 1] += level * up
        for n in range(n_sources):
            for k in range(n_components):
                w[block, n, k] = at_least(w[block, n, k] * sqrt(sums[n, k, 0] / sums[n, k, 1]), FLOOR)


@kernel
def activation_sums(power: Blocks, basis: Blocks, present: Blocks, activation: Real, gains: Real) -> Real:
    """The numerator and denominator (2, frames, sources, components) of the activations' update."""
    n_frames, n_sources, n_components = activation.shape
    observed, w, counts = lanes(power), lanes(basis), lanes(present)
    variance, slopes = lanes(np.empty(n_sources, REAL)), lanes(np.empty((gains.shape[1], 2), REAL))
    sums = lanes(np.zeros((n_sources, n_components, 2), REAL))
    totals = np.empty((2, n_frames, n_sources, n_components), np.float32)
    for t in range(n_frames):
        for block in range(len(power)):
            _source_variances(w, block, activation, t, variance)
            _output_slopes(observed, block, t, variance, gains, slopes)
            for n in range(n_sources):
                down, up = _source_slopes(slopes, gains, n)
                down, up = down * counts[block], up * counts[block]
                for k in range(n_components):
                    level = w[block, n, k]
                    sums[n, k, 0] += level * down
                    sums[n, k, 1] += level * up
        for n in range(n_sources):
            for k in range(n_components):
                for side in range(2):
                    totals[side, t, n, k] = sum_over_bins(sums[n, k, side])
                    sums[n, k, side] = 0.0
    return totals


@kernel
def gain_sums(power: Blocks, basis: Blocks, present: Blocks, activation: Real, gains: Real) -> Real:
    """The numerator and denominator (2, sources, outputs) of the gains' update."""
    n_sources, n_outputs = gains.shape
    observed, w, counts = lanes(power), lanes(basis), lanes(present)
    variance, slopes = lanes(np.empty(n_sources, REAL)), lanes(np.empty((n_outputs, 2), REAL))
    totals = np.zeros((2, n_sources, n_outputs), np.float32)
    for block in range(len(power)):
        sums = lanes(np.zeros((n_sources, n_outputs, 2), REAL))
        for t in range(len(activation)):
            _source_variances(w, block, activation, t, variance)
            _output_slopes(observed, block, t, variance, gains, slopes)
            for n in range(n_sources):
                level = variance[n]
                for m in range(n_outputs):
                    sums[n, m, 0] += level * slopes[m, 0]
                    sums[n, m, 1] += level * slopes[m, 1]
        for n in range(n_sources):
            for m in range(n_outputs):
                for side in range(2):
                    totals[side, n, m] += sum_over_bins(sums[n, m, side] * counts[block])
    return totals
