"""How much of a signal lies in the span of delayed copies of other signals.

BSS Eval needs only the energy of such projections. The Gram matrix of delayed copies is block Toeplitz,
so the Schur algorithm factors it from its first block row, in time quadratic in the filter length, and
the matrix itself is never formed. Everything here is double precision.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bss_cli.arrays import Real
from bss_cli.dsp.stft import fast_length

BLOCKS_PER_PASS = 64
# Added to the diagonal, relative to each signal's energy. The later ones are for signals that are exact
# filtered copies of each other, where rounding breaks the factorisation.
LOADINGS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


def correlate(leading: Real, lagging: Real, n_lags: int) -> Real:
    """`result[i, lag, j]`, the sum over t of `leading[i, t] * lagging[j, t + lag]`.

    Cross-spectra are summed over short blocks, so each pair of signals costs one short inverse transform.
    """
    size = fast_length(max(4 * n_lags, 1024))
    hop = size - n_lags
    spectra = np.zeros((size // 2 + 1, len(leading), len(lagging)), complex)
    for start in range(0, leading.shape[1], hop * BLOCKS_PER_PASS):
        n_blocks = min(BLOCKS_PER_PASS, -((start - leading.shape[1]) // hop))
        early = np.fft.rfft(_blocks(leading[:, start:], n_blocks, hop, hop), size).transpose(2, 0, 1)
        late = np.fft.rfft(_blocks(lagging[:, start:], n_blocks, hop, size)).transpose(2, 1, 0)
        spectra += np.ascontiguousarray(early).conj() @ np.ascontiguousarray(late)
    return np.fft.irfft(spectra, size, axis=0)[:n_lags].transpose(1, 0, 2)


def _blocks(signals: Real, n_blocks: int, hop: int, size: int) -> Real:
    padded = np.zeros((len(signals), (n_blocks - 1) * hop + size))
    padded[:, : signals.shape[1]] = signals[:, : padded.shape[1]]
    return sliding_window_view(padded, size, axis=1)[:, ::hop]


def projected_energy(auto: Real, cross: Real) -> Real:
    """The energy of each target's projection on the delayed copies of a basis.

    `auto` is `correlate(basis, basis)` and `cross` is `correlate(basis, targets)`. Leading axes hold
    independent bases. Returns (..., targets).
    """
    energy = np.einsum("...ii->...i", auto[..., 0, :])
    scale = 1 / np.sqrt(np.where(energy > 0, energy, 1))
    auto = auto * scale[..., None, None] * scale[..., None, None, :]
    cross = cross * scale[..., None, None]
    for loading in LOADINGS[:-1]:
        try:
            return _schur(auto, cross, loading)
        except np.linalg.LinAlgError:
            continue
    return _schur(auto, cross, LOADINGS[-1])


def _schur(auto: Real, cross: Real, loading: float) -> Real:
    """Orthogonalise one delay at a time, and add up the energy that each new delay explains.

    `forward` and `backward` are the correlations of a lattice filter's prediction errors with the delayed
    basis. `backward` is also the next block row of the Gram matrix's triangular factor.
    """
    *batch, width, n_lags, _ = auto.shape
    backward = auto.swapaxes(-1, -3).reshape(*batch, width, n_lags * width).copy()
    backward[..., :width] += loading * np.eye(width)
    forward, forward_power = backward[..., width:].copy(), backward[..., :width].copy()
    unexplained = cross.swapaxes(-1, -3).reshape(*batch, -1, n_lags * width).copy()

    energy = np.zeros(unexplained.shape[:-1])
    for _ in range(n_lags):
        root = np.linalg.inv(np.linalg.cholesky(backward[..., :width]))
        factor = root @ backward
        coordinates = unexplained[..., :width] @ root.mT
        energy += np.sum(coordinates**2, axis=-1)
        if not forward.size:
            break
        unexplained = unexplained[..., width:]
        unexplained -= coordinates @ factor[..., width:]

        mismatch = forward[..., :width].copy()
        reflection = mismatch @ root.mT
        backward = backward[..., :-width] - np.linalg.solve(forward_power, mismatch).mT @ forward
        forward = forward[..., width:] - reflection @ factor[..., width:-width]
        forward_power -= reflection @ reflection.mT
    return energy
