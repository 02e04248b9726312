"""Filtering by a matrix of long filters, as a product in one FFT of the whole periodic signal.

A response is (outputs, inputs, frequencies). Spectra are (rows, frequencies), and preserve energy.
"""

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.jit import kernel
from bss_cli.dsp.whitening import adjoint
from bss_cli.parallel import Workers, slices

_FREQUENCIES_PER_CHUNK = 4096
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
            slices(len(signals), _ROWS_PER_CHUNK),
        )
        return spectra

    def signals(self, spectra: Complex) -> Real:
        """(rows, frequencies) to (rows, period)."""
        signals: np.ndarray = np.empty((len(spectra), self.period), np.float32)
        self._workers.map(
            lambda rows: np.fft.irfft(spectra[rows], self.period, norm="ortho", out=signals[rows]),
            slices(len(spectra), _ROWS_PER_CHUNK),
        )
        return signals

    def response(self, filters: Real) -> Complex:
        """The response of filters of (outputs, inputs, taps), no longer than the period."""
        return np.stack([self.spectra(row * np.float32(np.sqrt(self.period))) for row in filters])

    def apply(self, response: Complex, signals: Real) -> Real:
        """(inputs, samples) to (outputs, period)."""
        return self.signals(multiply(response, self.spectra(signals)))

    def invert(self, response: Complex, ridge: float | Real) -> Complex:
        """`ridge_inverse` at every frequency."""
        n_outputs, n_inputs, n_frequencies = response.shape
        inverse = np.empty((n_inputs, n_outputs, n_frequencies), np.complex64)
        ridges = np.broadcast_to(ridge, n_frequencies)[:, None, None]

        def solve(chunk: slice) -> None:
            matrices = response[..., chunk].transpose(2, 0, 1)
            inverse[..., chunk] = ridge_inverse(matrices, ridges[chunk]).transpose(1, 2, 0)

        self._workers.map(solve, slices(n_frequencies, _FREQUENCIES_PER_CHUNK))
        return inverse


def adjoint_response(response: Complex) -> Complex:
    """The response of the filters reversed in time, with inputs and outputs swapped."""
    return np.ascontiguousarray(response.conj().swapaxes(0, 1))


def ridge_inverse(matrices: Complex, ridge: float | Real) -> Complex:
    """A^H (A A^H + ridge I)^-1 for each matrix of a stack: a pseudo-inverse that is bounded at any rank."""
    if matrices.shape[-2] > matrices.shape[-1]:  # (A^H A + ridge I)^-1 A^H is the same, and smaller.
        return np.ascontiguousarray(adjoint(ridge_inverse(adjoint(matrices), ridge)))
    precise = np.ascontiguousarray(matrices, np.complex128)
    gram = precise @ adjoint(precise) + ridge * np.eye(matrices.shape[-2])
    return np.ascontiguousarray(adjoint(np.linalg.solve(gram, precise)), np.complex64)


def multiply(response: Complex, spectra: Complex) -> Complex:
    """The matrix-vector product at every frequency."""
    product = np.zeros((len(response), spectra.shape[1]), np.complex64)
    _accumulate(response, spectra, product)
    return product


@kernel
def _accumulate(response: Complex, spectra: Complex, product: Complex) -> None:
    for row in range(response.shape[0]):
        for column in range(response.shape[1]):
            gains, spectrum, total = response[row, column], spectra[column], product[row]
            for k in range(len(total)):
                total[k] += gains[k] * spectrum[k]
