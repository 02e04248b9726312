"""Kernels that read as the code for one bin, and run on a block of bins at once.

Small matrices are too short to vectorise, but neighbouring bins all take the same steps. So `to_blocks`
turns (bins, ...) into (blocks, ...), where each element holds one number for every bin of its block. Inside
a kernel, `lanes(array)` reads and writes those elements as vectors. They take `+ - * /` with each other and
with plain numbers, and the functions below. A divisor must be real, and the two precisions do not mix.

The vectors are LLVM's generic ones, which it splits to suit the processor: SSE, AVX or NEON.
The functions' bodies show what they mean in NumPy; `lane_types` teaches numba to compile them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_cli.runtime import lane_types

# Wide enough to hide the bookkeeping of short loops, and narrow enough to stay in registers.
WIDTH = 32
DOUBLE_WIDTH = 8
NARROW_WIDTH = 8  # For kernels that keep many sums in registers at once.

REAL = np.dtype([("real", np.float32, WIDTH)])
COMPLEX = np.dtype([("real", np.float32, WIDTH), ("imag", np.float32, WIDTH)])
DOUBLE_REAL = np.dtype([("real", np.float64, DOUBLE_WIDTH)])
DOUBLE_COMPLEX = np.dtype([("real", np.float64, DOUBLE_WIDTH), ("imag", np.float64, DOUBLE_WIDTH)])
NARROW_REAL = np.dtype([("real", np.float32, NARROW_WIDTH)])
NARROW_COMPLEX = np.dtype([("real", np.float32, NARROW_WIDTH), ("imag", np.float32, NARROW_WIDTH)])

Blocks = NDArray[np.void]  # An array of one of those types.
Lanes = Any  # What `lanes` returns, or one element of it.


def zeros(shape: tuple[int, ...], kind: np.dtype[np.void]) -> Blocks:
    """Zeros that start on a cache line, so that no vector straddles two. Kernels use `np.zeros`."""
    memory = np.zeros(math.prod(shape) * kind.itemsize + lane_types.CACHE_LINE, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.ctypes.data % lane_types.CACHE_LINE)


def to_blocks(array: NDArray[Any], kind: np.dtype[np.void]) -> Blocks:
    """(bins, ...) to (blocks, ...). Copies of the last bin fill the last block."""
    (width,) = kind["real"].shape
    n_full, n_left = divmod(len(array), width)
    blocks = zeros((n_full + (n_left > 0), *array.shape[1:]), kind)
    for part in kind.names or ():
        values, by_bin = getattr(array, part), np.moveaxis(blocks[part], -1, 1)
        by_bin[:n_full] = values[: n_full * width].reshape(n_full, width, *array.shape[1:])
        by_bin[n_full:] = values[-1]
        by_bin[n_full:, :n_left] = values[n_full * width :]
    return blocks


def from_blocks(blocks: Blocks, n_bins: int) -> NDArray[Any]:
    """(blocks, ...) to (bins, ...)."""
    return np.moveaxis(_numbers(blocks), -1, 1).reshape(-1, *blocks.shape[1:])[:n_bins].copy()


def _numbers(blocks: Blocks) -> NDArray[Any]:
    """With the lanes as a last axis."""
    if blocks.dtype.names != COMPLEX.names:
        return blocks["real"]
    numbers = np.empty(blocks["real"].shape, np.result_type(blocks["real"], np.complex64))
    numbers.real, numbers.imag = blocks["real"], blocks["imag"]
    return numbers


def presence(n_bins: int) -> Blocks:
    """(blocks,) of REAL: one for each true bin and zero for each copy, to weigh sums over bins."""
    return to_blocks(np.arange(n_bins + -n_bins % WIDTH) < n_bins, REAL)


@lane_types.compiled_as_view
def lanes(blocks: Blocks) -> Lanes:
    """A view of a contiguous array, to be indexed by all its axes at once. No index is checked."""
    return blocks


@lane_types.compiled_as_prefetch
def prefetch(view: Lanes, index: Any) -> None:
    """Have an element brought from memory while other work goes on."""


@lane_types.compiled_as(lane_types.conjugate)
def conj(z: Lanes) -> Lanes:
    return np.conj(z)


@lane_types.compiled_as(lane_types.real_part, lane_types.Value.as_real)
def real(z: Lanes) -> Lanes:
    return np.real(z)


@lane_types.compiled_as(lane_types.imaginary_part, lane_types.Value.as_real)
def imag(z: Lanes) -> Lanes:
    return np.imag(z)


@lane_types.compiled_as(lane_types.squared_modulus, lane_types.Value.as_real)
def abs2(z: Lanes) -> Lanes:
    return np.abs(z) ** 2


@lane_types.compiled_as(lane_types.llvm_function("sqrt"))
def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


@lane_types.compiled_as(lane_types.llvm_function("log"))
def log(x: Lanes) -> Lanes:
    """One library call for each bin: keep it out of inner loops."""
    return np.log(x)


@lane_types.compiled_as(lane_types.larger, arity=2)
def at_least(x: Lanes, floor: Lanes) -> Lanes:
    """`x`, or `floor` where `x` is smaller or not a number."""
    return np.fmax(x, floor)


@lane_types.compiled_as(lane_types.sum_of_lanes, lambda value: value.number)
def sum_over_bins(x: Lanes) -> float:
    return np.sum(x)
