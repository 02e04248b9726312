"""Powers, the shares that sources have of them, and local averages."""

from typing import Literal

import numpy as np

from bss_cli.arrays import Complex, Real, f32
from bss_cli.runtime.jit import kernel

Residual = Literal["share", "drop"]  # What becomes of the part of a mixture that a model leaves unexplained.


def power(spectrogram: Complex) -> Real:
    """(..., channels, frames) to (..., frames): the power summed over channels."""
    parts = np.ascontiguousarray(spectrogram, np.complex64).view(f32)
    squares = np.einsum("...ct,...ct->...t", parts, parts)
    return squares[..., ::2] + squares[..., 1::2]


def image_powers(images: Complex) -> Real:
    """(sources, bins, channels, frames) to (bins, sources, frames)."""
    return np.stack([power(image) for image in images], axis=1)


def shares(powers: Real) -> Real:
    """Masks (bins, sources, frames) that add up to one, with equal shares where all are silent."""
    masks = np.add(powers, f32(1e-30), dtype=f32, order="C")
    masks /= masks.sum(axis=1, keepdims=True)
    return masks


def apply_masks(masks: Real, mixture: Complex) -> Complex:
    """The images (sources, bins, channels, frames) that masks cut from a mixture."""
    return masks.swapaxes(0, 1)[:, :, None] * mixture


def share_residual(mixture: Complex, images: Complex, weights: Real | None = None) -> Complex:
    """Make `images` add up to `mixture`, in place. The rest is shared by `weights`, or else by power."""
    masks = shares(image_powers(images) if weights is None else weights)
    rest = mixture - images.sum(axis=0)
    for source, image in enumerate(images):
        image += masks[:, source, None] * rest
    return images


def average_bins(values: Real, radius: int) -> Real:
    """The mean of (bins, ...) over the bins within `radius`."""
    rows = np.ascontiguousarray(values, f32).reshape(len(values), -1)
    return _running_mean(rows, radius).reshape(values.shape)


def average_rows(values: Real, radius: int) -> Real:
    """The mean of (..., places) over the places within `radius`. The ends count as repeated."""
    rows = np.ascontiguousarray(values, f32).reshape(-1, values.shape[-1])
    return _mean_along_rows(rows, radius).reshape(values.shape)


def smooth_envelopes(powers: Real, radius: int, bins: slice = slice(None)) -> Real:
    """Average each source's course in time over the bins within `radius`. Each bin keeps its own level."""
    first, last, _ = bins.indices(len(powers))
    lead = min(radius, first)
    amplitude, wanted = np.sqrt(powers[first - lead : last + radius]), slice(lead, lead + last - first)
    level = amplitude.mean(axis=2, keepdims=True) + f32(1e-15)
    amplitude /= level
    return (level[wanted] * average_bins(amplitude, radius)[wanted]) ** 2


@kernel
def _mean_along_rows(rows: Real, radius: int) -> Real:
    n_rows, width = rows.shape
    means, padded = np.zeros((n_rows, width), f32), np.empty(width + 2 * radius, f32)
    for row in range(n_rows):
        for i in range(len(padded)):
            padded[i] = rows[row, min(max(i - radius, 0), width - 1)] / f32(2 * radius + 1)
        for shift in range(2 * radius + 1):
            shifted = padded[shift:]
            for i in range(width):
                means[row, i] += shifted[i]
    return means


@kernel
def _running_mean(rows: Real, radius: int) -> Real:
    n_rows, width = rows.shape
    means, total = np.empty((n_rows, width), f32), np.zeros(width)
    for row in range(-radius, n_rows):
        if row + radius < n_rows:
            for i in range(width):
                total[i] += rows[row + radius, i]
        if row > radius:
            for i in range(width):
                total[i] -= rows[row - radius - 1, i]
        if row >= 0:
            count = min(row + radius, n_rows - 1) - max(row - radius, 0) + 1
            for i in range(width):
                means[row, i] = total[i] / count
    return means
