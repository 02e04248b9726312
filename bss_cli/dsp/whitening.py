"""Per-bin whitening, safe on silent bins and on channels that repeat each other."""

from typing import Literal, NamedTuple

import numpy as np

from bss_cli.arrays import Complex
from bss_cli.runtime.parallel import Workers

WhiteningKind = Literal["pca", "symmetric"]

# Single precision resolves about 1e-14 in power; directions weaker than this hold only rounding.
_RANK_FLOOR = 1e-10
_SILENCE_FLOOR = 1e-14


class Whitening(NamedTuple):
    white: Complex  # (bins, components, frames), with unit covariance over frames
    forward: Complex  # (bins, components, channels): white = forward @ mixture
    inverse: Complex  # (bins, channels, components): back to the microphones


def adjoint(matrices: Complex) -> Complex:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def covariance(spectrogram: Complex) -> Complex:
    """(..., channels, frames) to (..., channels, channels), in double precision."""
    precise = spectrogram.astype(np.complex128)
    return precise @ adjoint(precise) / spectrogram.shape[-1]


def main_direction(spectrogram: Complex) -> Complex:
    """(..., channels, frames) to (..., channels): the unit vector of most power, real at channel 1."""
    direction = np.linalg.eigh(covariance(spectrogram))[1][..., -1]
    return direction * np.exp(-1j * np.angle(direction[..., :1]))


def whiten(
    mixture: Complex,
    n_components: int | None = None,
    kind: WhiteningKind = "pca",
    workers: Workers | None = None,
) -> Whitening:
    """Keep the `n_components` strongest directions of each bin, at unit power.

    `pca` orders them by power. `symmetric` rotates them back to lie as close as they can to microphones
    spread over the array, so that component K means the same in every bin.
    """
    forward, inverse = whitener(mixture, n_components or mixture.shape[1], kind, workers)
    return Whitening((workers or Workers()).map_chunks(np.matmul, forward, mixture), forward, inverse)


def whitener(
    mixture: Complex, n_components: int, kind: WhiteningKind = "pca", workers: Workers | None = None
) -> tuple[Complex, Complex]:
    """The matrices `forward` and `inverse` of `whiten`."""
    n_channels = mixture.shape[1]
    power, directions = (workers or Workers()).map_kernel(lambda x: np.linalg.eigh(covariance(x)), [mixture])
    power, directions = power[:, ::-1][:, :n_components], directions[:, :, ::-1][:, :, :n_components]
    floor = _RANK_FLOOR * power[:, :1] + _SILENCE_FLOOR * power.mean() + np.finfo(np.float32).tiny
    level = np.sqrt(np.maximum(power, floor))[:, None, :]
    forward, inverse = adjoint(directions / level), directions * level
    if kind == "symmetric":
        rotation = directions[:, np.linspace(0, n_channels - 1, n_components).round().astype(int)]
        if n_components < n_channels:
            left, _, right = np.linalg.svd(rotation)
            rotation = left @ right
        forward, inverse = rotation @ forward, inverse @ adjoint(rotation)
    return np.ascontiguousarray(forward, np.complex64), np.ascontiguousarray(inverse, np.complex64)
