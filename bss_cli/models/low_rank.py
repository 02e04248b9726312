"""The model behind ILRMA and FastMNMF2: demixed outputs whose variances have low rank.

In bin f and frame t, output m of `demixing @ mixture` is complex Gaussian with the variance

    sum over sources n of  gains[n, m] * (sum over components k of  basis[f, n, k] * activation[t, n, k])

In Sekiguchi et al. (2020) these are Q, g, w and h. ILRMA is the case where the gains stay the identity.
No update raises the negative log-likelihood.
"""

from collections.abc import Callable
from typing import Annotated, Self

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.dsp.nmf import Spectra
from bss_cli.models import low_rank_kernels as kernels
from bss_cli.models.sweeps import sweep
from bss_cli.runtime.lanes import COMPLEX, REAL, from_blocks, presence, to_blocks, zeros
from bss_cli.runtime.parallel import Workers

ComponentCount = Annotated[int, msgspec.Meta(ge=1, le=256)]

_FITTING_STEPS = 20


def source_variances(spectra: Spectra) -> Real:
    """(bins, sources, frames)."""
    return (spectra.basis @ spectra.activation).swapaxes(0, 1) + kernels.FLOOR


def random_spectra(rng: np.random.Generator, shape: tuple[int, int, int], n_components: int) -> Spectra:
    """Variances of about one, as white data has, in the `shape` (bins, sources, frames).

    They vary just enough to tell the components apart. Rougher ones leave more bins swapped.
    """
    n_bins, n_sources, n_frames = shape
    basis, activation = (rng.uniform(0.9, 1, (size, n_sources, n_components)) for size in (n_bins, n_frames))
    return Spectra(basis.swapaxes(0, 1) / n_components, activation.transpose(1, 2, 0))


class LowRankModel:
    """The parameters, with the bins in blocks, and their updates."""

    def __init__(
        self, white: Complex, demixing: Complex, gains: Real, spectra: Spectra, workers: Workers
    ) -> None:
        """`white` is (bins, outputs, frames), and `demixing` is (bins, outputs, outputs)."""
        self.demixing = to_blocks(demixing, COMPLEX)
        self.gains = gains.astype(np.float32)
        self._n_bins, self._workers = len(white), workers
        self._mixture, self._present = to_blocks(white, COMPLEX), presence(len(white))
        self._basis = to_blocks(spectra.basis.swapaxes(0, 1), REAL)
        self._activation = np.array(spectra.activation.transpose(2, 0, 1), np.float32, order="C")
        self._power = zeros(self._mixture.shape, REAL)
        sweep(workers, kernels.measure_power, [self._mixture, self.demixing, self._power])

    @classmethod
    def unmixed(cls, outputs: Complex, gains: Real, spectra: Spectra, workers: Workers) -> Self:
        """A model whose demixing matrices are the identity."""
        n_bins, n_outputs, _ = outputs.shape
        return cls(outputs, np.tile(np.eye(n_outputs), (n_bins, 1, 1)), gains, spectra, workers)

    @property
    def spectra(self) -> Spectra:
        return Spectra(
            from_blocks(self._basis, self._n_bins).swapaxes(0, 1), self._activation.transpose(1, 2, 0)
        )

    def fit_spectra(self) -> Spectra:
        """Bring the spectra close to the outputs as they stand."""
        for _ in range(_FITTING_STEPS):
            self.update_spectra()
        return self.spectra

    def update_spectra(self) -> None:
        sweep(self._workers, kernels.update_basis, [self._power, self._basis], self._activation, self.gains)
        self._activation = self._multiplied(self._activation, kernels.activation_sums)

    def update_gains(self) -> None:
        self.gains = self._multiplied(self.gains, kernels.gain_sums)

    def update_demixing(self) -> None:
        arrays = [self._mixture, self.demixing, self._power, self._basis]
        sweep(self._workers, kernels.update_demixing, arrays, self._activation, self.gains)

    def _multiplied(self, factor: Real, sums: Callable[..., Real]) -> Real:
        """The multiplicative update of a factor that all bins share."""
        arrays = [self._power, self._basis, self._present]
        numerator, denominator = np.sum(
            sweep(self._workers, sums, arrays, self._activation, self.gains), axis=0
        )
        return np.maximum(factor * np.sqrt(numerator / denominator), kernels.FLOOR)
