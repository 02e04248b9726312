"""The iterations of N-Regu and C-PALM (Feng and Kowalski 2019), one bin at a time.

Both update `filters` (bins, channels, sources, taps) and `sources` in place, and fill `costs`
(bins, iterations) and `counts`. Signals are the planes of `convolution`. `weights` (bins, sources, width)
scales lambda at each point, and `lambdas` has one value per iteration. Once lambda has its last value, a bin
stops when its sources move by less than `tolerance` times the norm of its mixture.
"""

import numpy as np

from bss_cli.arrays import Complex, Indices, Real, f32
from bss_cli.methods.underdetermined.convolution import (
    MARGIN,
    add_adjoint,
    copy,
    correlate,
    energy,
    inner_products,
    span,
    squared_norm,
    subtract_mix,
)
from bss_cli.runtime.jit import inline, kernel

_TINY = f32(1e-20)
_FIRST_POWER_STEPS = 6
_STEP_LIFE = 4  # Iterations.
_STEP_MARGIN = f32(1.1)  # The power iteration approaches the Lipschitz constant from below.


@kernel
def n_regu(
    mixtures: Real,
    filters: Complex,
    sources: Real,
    weights: Real,
    noise: Real,
    lambdas: Real,
    tolerance: np.float32,
    costs: Real,
    counts: Indices,
) -> None:
    """Algorithm 1, from silent sources. `noise` is a short random stretch for the power iteration."""
    residual, ahead, update = np.zeros_like(mixtures[0]), np.zeros_like(sources[0]), np.zeros_like(filters[0])
    probe, echo = np.zeros_like(noise), np.zeros((2, residual.shape[1], noise.shape[2]), f32)
    for f in range(len(mixtures)):
        mixture, mixing, source = mixtures[f], filters[f], sources[f]
        settled = tolerance * tolerance * energy(mixture)
        copy(ahead, source)
        step = l1_norm = f32(0)
        for j in range(len(lambdas)):
            if _is_step_due(j):
                step = _source_step(mixing, probe, echo, noise, j)
            _find_residual(residual, mixture, mixing, source)
            add_adjoint(ahead, step, mixing, residual)
            costs[f, j] = f32(0.5) * energy(residual) + lambdas[j] * l1_norm
            moved, l1_norm = _shrink(source, ahead, weights[f], step * lambdas[j], f32(0))

            correlate(update, mixture, source)
            _normalise(mixing, update)
            counts[f] += 1
            if lambdas[j] == lambdas[-1] and moved < settled:
                break


@kernel
def c_palm(
    mixtures: Real,
    filters: Complex,
    sources: Real,
    weights: Real,
    noise: Real,
    lambdas: Real,
    tolerance: np.float32,
    costs: Real,
    counts: Indices,
    penalties: Real,
    inertia: np.float32,
) -> None:
    """Algorithm 2. `penalties` holds 1 / rho^2 for each tap.

    Each step on the sources starts `ahead` of them, by `inertia` times their last move, unless that move
    raised the cost.
    """
    residual, ahead, update = np.zeros_like(mixtures[0]), np.zeros_like(sources[0]), np.zeros_like(filters[0])
    probe, echo = np.zeros_like(noise), np.zeros((2, residual.shape[1], noise.shape[2]), f32)
    for f in range(len(mixtures)):
        mixture, mixing, source = mixtures[f], filters[f], sources[f]
        settled = tolerance * tolerance * energy(mixture)
        copy(ahead, source)
        step = l1_norm = f32(0)
        for j in range(len(lambdas)):
            if _is_step_due(j):
                step = _source_step(mixing, probe, echo, noise, j)
            _find_residual(residual, mixture, mixing, ahead)
            add_adjoint(ahead, step, mixing, residual)
            moved, l1_norm = _shrink(source, ahead, weights[f], step * lambdas[j], inertia)

            _find_residual(residual, mixture, mixing, source)
            smooth = f32(0.5) * energy(residual) + _decay_cost(mixing, penalties)
            costs[f, j] = smooth + lambdas[j] * l1_norm
            if j and costs[f, j] > costs[f, j - 1]:
                copy(ahead, source)

            correlate(update, residual, source)
            _step_filters(update, mixing, source, penalties)
            _normalise(mixing, update)
            counts[f] += 1
            if lambdas[j] == lambdas[-1] and moved < settled:
                break


@inline
def _find_residual(residual: Real, mixture: Real, filters: Complex, sources: Real) -> None:
    copy(residual, mixture)
    subtract_mix(residual, filters, sources)


@inline
def _is_step_due(iteration: int) -> bool:
    """The filters change fast at first, and after that too slowly to need a new step every time."""
    return iteration < 2 * _STEP_LIFE or iteration % _STEP_LIFE == 0


@kernel
def _source_step(filters: Complex, probe: Real, echo: Real, noise: Real, iteration: int) -> np.float32:
    """1 / L_alpha, by a power iteration that resumes where it left off."""
    if iteration == 0:
        probe.fill(0)
    lipschitz = f32(1)
    for _ in range(1 if iteration else _FIRST_POWER_STEPS):
        lipschitz = squared_norm(filters, probe, echo, noise)
    return f32(1) / (_STEP_MARGIN * max(lipschitz, f32(1)))  # Filters of unit norm give at least 1.


@kernel
def _shrink(
    sources: Real, ahead: Real, weights: Real, threshold: np.float32, inertia: np.float32
) -> tuple[np.float32, np.float32]:
    """Soft-threshold `ahead` into `sources` (equation 9), and extrapolate it.

    Returns the sources' squared move and their weighted l1 norm.
    """
    moved = l1_norm = f32(0)
    for n in range(len(weights)):
        for t in range(span(sources)):
            at = MARGIN + t
            real, imag, weight = ahead[0, n, at], ahead[1, n, at], weights[n, at]
            size = np.sqrt(real * real + imag * imag + _TINY)
            kept = size - threshold * weight
            kept = kept if kept > f32(0) and weight > f32(0) else f32(0)  # Only padding has no weight.
            real, imag = real * (kept / size), imag * (kept / size)
            real_move, imag_move = real - sources[0, n, at], imag - sources[1, n, at]
            sources[0, n, at], sources[1, n, at] = real, imag
            ahead[0, n, at], ahead[1, n, at] = real + inertia * real_move, imag + inertia * imag_move
            moved += real_move * real_move + imag_move * imag_move
            l1_norm += weight * kept
    return moved, l1_norm


@kernel
def _decay_cost(filters: Complex, penalties: Real) -> np.float32:
    """Equation 20."""
    total = f32(0)
    for m in range(filters.shape[0]):
        for n in range(filters.shape[1]):
            for tap in range(len(penalties)):
                total += penalties[tap] * _power(filters[m, n, tap])
    return f32(0.5) * total


@kernel
def _step_filters(update: Complex, filters: Complex, sources: Real, penalties: Real) -> None:
    """`update` brings the residual's correlation with the sources, and leaves as the filters' next value.

    Each source has its own Lipschitz constant (Proposition 4), with Gershgorin's bound on the norm of Gamma.
    """
    autocorrelation = np.empty(len(penalties), np.complex64)
    for n in range(filters.shape[1]):
        inner_products(autocorrelation, sources, n, sources, n)
        lipschitz = _TINY + max(penalties)  # An array's own max would import SciPy whenever this loads.
        for lag in range(len(penalties)):
            lipschitz += f32(2 if lag else 1) * np.sqrt(_power(autocorrelation[lag]))
        for m in range(filters.shape[0]):
            for tap in range(len(penalties)):
                descent = update[m, n, tap] - penalties[tap] * filters[m, n, tap]
                update[m, n, tap] = filters[m, n, tap] + descent * (f32(1) / lipschitz)


@kernel
def _normalise(filters: Complex, update: Complex) -> None:
    """Give each source's filters unit norm (equations 10 and 17). A silent source keeps its old ones."""
    for n in range(filters.shape[1]):
        total = f32(0)
        for m in range(filters.shape[0]):
            for tap in range(filters.shape[2]):
                total += _power(update[m, n, tap])
        if total > _TINY:
            for m in range(filters.shape[0]):
                for tap in range(filters.shape[2]):
                    filters[m, n, tap] = update[m, n, tap] * (f32(1) / np.sqrt(total))


@inline
def _power(z: np.complex64) -> np.float32:
    return z.real * z.real + z.imag * z.imag
