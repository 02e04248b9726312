"""Filtering by a matrix of long filters, as a product in one FFT of the whole periodic signal.

A response is (outputs, inputs, frequencies). Spectra are (rows, frequencies), and preserve energy.
"""

from collections.abc import Callable

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.runtime.jit import kernel
from bss_cli.runtime.parallel import Workers, slices

_FREQUENCIES_PER_CHUNK = 8192
# NumPy transforms four whole rows at once in vector registers, in little more than the time of two alone.
_ROWS_PER_CHUNK = 4


class Convolver:
    """Transforms and products for signals of `period` samples."""

    def __init__(self, period: int, workers: Workers) -> None:
        self.period = period
        self._workers = workers

    def pad(self, signals: Real) -> Real:
        """Fill the period with zeros."""
        missing = self.period - signals.shape[1]
        return np.pad(signals, [(0, 0), (0, missing)]) if missing else signals

    def spectra(self, signals: Real) -> Complex:
        """(rows, samples) to (rows, frequencies). Signals may be shorter than the period."""
        signals = self.pad(signals)
        spectra: np.ndarray = np.empty((len(signals), self.period // 2 + 1), np.complex64)
        self._workers.map(
            lambda rows: np.fft.rfft(signals[rows], norm="ortho", out=spectra[rows]),
            _chunks(len(signals)),
        )
        return spectra

    def signals(self, spectra: Complex) -> Real:
        """(rows, frequencies) to (rows, period)."""
        signals: np.ndarray = np.empty((len(spectra), self.period), np.float32)
        self._workers.map(
            lambda rows: np.fft.irfft(spectra[rows], self.period, norm="ortho", out=signals[rows]),
            _chunks(len(spectra)),
        )
        return signals

    def response(self, filters: Real) -> Complex:
        """The response of filters of (outputs, inputs, taps), no longer than the period."""
        return np.stack([self.spectra(row * np.float32(np.sqrt(self.period))) for row in filters])

    def apply(self, response: Complex, signals: Real) -> Real:
        """(inputs, samples) to (outputs, period)."""
        return self.signals(self.multiply(response, self.spectra(signals)))

    def invert(self, response: Complex, ridge: float | Real) -> Complex:
        """`ridge_inverse` at every frequency."""
        n_outputs, n_inputs, n_frequencies = response.shape
        ridges = np.broadcast_to(ridge, n_frequencies)
        return self._by_frequency(
            (n_inputs, n_outputs), lambda chunk: ridge_inverse(response[..., chunk], ridges[chunk])
        )

    def multiply(self, response: Complex, spectra: Complex) -> Complex:
        """The matrix-vector product at every frequency."""
        return self._by_frequency(
            response.shape[:1], lambda chunk: _product(response, spectra, chunk.start, chunk.stop)
        )

    def leftover(
        self, wanted: Complex, response: Complex, spectra: Complex, share: Real | None = None
    ) -> Complex:
        """What that product leaves of `wanted`, or a `share` of it at each frequency."""

        def subtract(chunk: slice) -> Complex:
            rest = wanted[:, chunk] - _product(response, spectra, chunk.start, chunk.stop)
            return rest if share is None else share[chunk] * rest

        return self._by_frequency(response.shape[:1], subtract)

    def _by_frequency(self, shape: tuple[int, ...], function: Callable[[slice], Complex]) -> Complex:
        spectra = np.empty((*shape, self.period // 2 + 1), np.complex64)

        def fill(chunk: slice) -> None:
            spectra[..., chunk] = function(chunk)

        self._workers.map(fill, slices(spectra.shape[-1], _FREQUENCIES_PER_CHUNK))
        return spectra


def _chunks(n_rows: int) -> list[slice]:
    """Whole chunks, then single rows."""
    n_whole = n_rows - n_rows % _ROWS_PER_CHUNK
    return slices(n_whole, _ROWS_PER_CHUNK) + slices(n_rows, 1)[n_whole:]


def adjoint_response(response: Complex) -> Complex:
    """The response of the filters reversed in time, with inputs and outputs swapped."""
    return np.ascontiguousarray(response.conj().swapaxes(0, 1))


def ridge_inverse(response: Complex, ridge: float | Real) -> Complex:
    """(A^H A + ridge I)^-1 A^H at every frequency: a pseudo-inverse that is bounded at any rank."""
    n_outputs, size, _ = response.shape
    if size > n_outputs:  # A^H (A A^H + ridge I)^-1 is the same, and smaller.
        return adjoint_response(ridge_inverse(adjoint_response(response), ridge))
    rows = adjoint_response(response).astype(np.complex128)
    gram = np.einsum("iof,jof->ijf", rows, rows.conj()) + ridge * np.eye(size)[..., None]
    # Elimination along all frequencies at once, since LAPACK would take them one by one.
    for pivot in range(size):
        scale = 1 / gram[pivot, pivot].real
        gram[pivot] *= scale
        rows[pivot] *= scale
        for other in (*range(pivot), *range(pivot + 1, size)):
            rows[other] -= gram[other, pivot] * rows[pivot]
            gram[other] -= gram[other, pivot] * gram[pivot]
    return rows.astype(np.complex64)


@kernel
def _product(response: Complex, spectra: Complex, first: int, last: int) -> Complex:
    product = np.zeros((len(response), last - first), np.complex64)
    for row, column in np.ndindex(response.shape[:2]):
        gains, spectrum, total = response[row, column, first:last], spectra[column, first:last], product[row]
        for k in range(len(total)):
            total[k] += gains[k] * spectrum[k]
    return product
