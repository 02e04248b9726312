"""The layout of kernels that work across bins: real and imaginary planes apart, bins innermost."""

import numpy as np

from bss_cli.arrays import Complex, Real


def to_planes(stack: Complex) -> Real:
    """(bins, a, b) to (a, b, 2, bins). Swap a spectrogram's last axes first to put frames outermost."""
    planes = np.empty((*stack.shape[1:], 2, len(stack)), np.float32)
    moved = np.moveaxis(stack, 0, -1)
    planes[..., 0, :], planes[..., 1, :] = moved.real, moved.imag
    return planes


def from_planes(planes: Real) -> Complex:
    """(a, b, 2, bins) to (bins, a, b)."""
    stack = np.empty((planes.shape[-1], *planes.shape[:-2]), np.complex64)
    moved = np.moveaxis(stack, 0, -1)
    moved.real, moved.imag = planes[..., 0, :], planes[..., 1, :]
    return stack
