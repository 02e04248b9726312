"""FastMNMF2's filter: it shares each demixed output among the sources by their variances."""

from dataclasses import dataclass

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Spatial, check_shapes
from bss_cli.core.problem import Problem
from bss_cli.dsp.nmf import Spectra
from bss_cli.dsp.stft import Stft, StftSettings
from bss_cli.models.low_rank import LowRankModel, source_variances


@dataclass(frozen=True, eq=False)
class JointlyDiagonal(Model):
    stft: StftSettings
    demixing: Complex  # (bins, outputs, channels)
    mixing: Complex  # (bins, channels, outputs)
    gains: Real  # (sources, outputs)
    basis: Real  # (sources, bins, components)
    typical: Real  # (sources, components, 1): the mean activation.
    alignment: Indices  # (bins, sources)

    def __post_init__(self) -> None:
        (n_bins, n_outputs, _), (n_sources, _, n_components) = self.demixing.shape, self.basis.shape
        check_shapes(
            (self.gains, (n_sources, n_outputs)),
            (self.basis, (n_sources, n_bins, n_components)),
            (self.typical, (n_sources, n_components, 1)),
        )

    def apply(self, problem: Problem) -> Estimate:
        """The spatial model stays, and the spectra adapt."""
        stft = problem.stft(self.stft)
        outputs = self.demixing @ stft.analyse(problem.audio)
        steady = Spectra(self.basis, np.tile(self.typical, stft.n_frames))
        spectra = LowRankModel.unmixed(outputs, self.gains, steady, problem.workers).fit_spectra()
        return Estimate(self.share(stft, outputs, source_variances(spectra)))

    def share(self, stft: Stft, outputs: Complex, variances: Real) -> Real:
        scaled, bins = outputs / (self.gains.T @ variances), np.arange(len(outputs))

        def image(source: Indices) -> Real:
            """`source` (bins,) names the model's source in each bin."""
            spectrogram = (self.mixing * self.gains[source, None]) @ scaled
            spectrogram *= variances[bins, source, None]
            return stft.synthesise(spectrogram)

        return np.stack([image(source) for source in self.alignment.T])

    def spatial(self) -> Spatial:
        gains = self.gains[self.alignment]
        return Spatial(
            self.stft, None, np.einsum("fio,fko,fjo->fkij", self.mixing, gains, self.mixing.conj())
        )
