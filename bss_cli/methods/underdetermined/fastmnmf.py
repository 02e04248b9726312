"""FastMNMF2 (Sekiguchi et al., 2020): multichannel NMF with jointly diagonalisable spatial covariances.

One matrix per bin turns the microphones into independent outputs. Every source feeds every output, with
gains that all bins share, so it can be reverberant and there can be more sources than microphones.
`low_rank` has the model and maps its names to the paper's.
"""

import numpy as np

from bss_cli.arrays import Complex, Indices, Real
from bss_cli.config import Count
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import power
from bss_cli.dsp.stft import Stft
from bss_cli.dsp.whitening import Whitening, whiten
from bss_cli.models.alignment import Alignment, source_order
from bss_cli.models.demixing import DeterminedConfig, back_projection
from bss_cli.models.jointly_diagonal import JointlyDiagonal
from bss_cli.models.low_rank import ComponentCount, LowRankModel, random_spectra, source_variances
from bss_cli.models.sweeps import iterate
from bss_cli.runtime.lanes import from_blocks

_FIRST_LEAK = 0.01  # The paper's epsilon: a source's first gain in the outputs of the others.
_WARM_UP = 10


class Config(DeterminedConfig, frozen=True):
    components: ComponentCount
    spare_channels: Count


def separate(problem: Problem, config: Config) -> Estimate:
    stft = problem.stft(config.stft)
    n_outputs = min(problem.n_channels, problem.n_sources + config.spare_channels)
    whitening = whiten(stft.analyse(problem.audio), n_outputs, config.whitening, problem.workers)
    if problem.n_sources > n_outputs and problem.start is None:
        problem.warn(
            "fastmnmf seldom separates more sources than channels from a random start. "
            "Add --set start=binwise, or use --method auto."
        )
    model = _first_model(problem, stft, whitening, config.components)

    def step() -> None:
        model.update_spectra()
        model.update_gains()
        model.update_demixing()

    convergence = iterate(problem, step, model.demixing, config.iterations, config.tolerance)

    demixing = from_blocks(model.demixing, len(whitening.white))
    mixing = whitening.inverse @ back_projection(demixing)
    outputs, variances = demixing @ whitening.white, source_variances(model.spectra)
    order = _source_order(problem, stft, config.alignment, mixing, model.gains, outputs, variances)
    spectra = model.spectra
    typical = spectra.activation.mean(axis=-1, keepdims=True)
    learnt = JointlyDiagonal(
        config.stft, demixing @ whitening.forward, mixing, model.gains, spectra.basis, typical, order
    )
    return Estimate(learnt.share(stft, outputs, variances), len(convergence), convergence, model=learnt)


def _first_model(problem: Problem, stft: Stft, whitening: Whitening, n_components: int) -> LowRankModel:
    """The paper's circular start, in which the sources take the outputs in turn.

    Given another method's result, the spectra are fitted to that, and the spatial model to the spectra.
    """
    n_bins, n_outputs, n_frames = whitening.white.shape
    n_sources, workers = problem.n_sources, problem.workers
    gains = np.where(np.arange(n_outputs) % n_sources == np.arange(n_sources)[:, None], 1, _FIRST_LEAK)
    spectra = random_spectra(problem.rng(), (n_bins, n_sources, n_frames), n_components)
    if problem.start is None:
        return LowRankModel.unmixed(whitening.white, gains, spectra, workers)

    powers = [power(whitening.forward @ stft.analyse(image)) for image in problem.start.images]
    amplitudes = np.sqrt(np.stack(powers, axis=1)) + 0j
    spectra = LowRankModel.unmixed(amplitudes, np.eye(n_sources), spectra, workers).fit_spectra()
    model = LowRankModel.unmixed(whitening.white, gains, spectra, workers)
    for _ in range(_WARM_UP):
        model.update_demixing()
        model.update_gains()
    return model


def _source_order(
    problem: Problem,
    stft: Stft,
    kind: Alignment,
    mixing: Complex,
    gains: Real,
    outputs: Complex,
    variances: Real,
) -> Indices:
    """Align by the power of each source's Wiener estimate, and the direction of its strongest output."""
    loudness = np.sum(np.abs(mixing) ** 2, axis=1)  # Of each output at the microphones.
    scaled = np.abs(outputs / (gains.T @ variances)) ** 2 * loudness[:, :, None]
    strongest = np.argmax(gains * loudness[:, None], axis=2)
    steering = np.take_along_axis(mixing, strongest[:, None], axis=2)
    return source_order(problem, stft, kind, variances**2 * (gains**2 @ scaled), steering)
