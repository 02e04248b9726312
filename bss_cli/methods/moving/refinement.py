"""The path that `vem` and `block-mnmf` share: from a first estimate to a model, and back to images."""

from typing import Annotated, Literal

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Fraction, NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.masks import Residual, power, share_residual
from bss_cli.dsp.nmf import FLOOR, Components, Spectra
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import main_direction
from bss_cli.methods.moving.model import MixingModel, State, run_em

_NMF_ITERATIONS = 50

Scale = Annotated[float, msgspec.Meta(ge=1e-6, le=1e6)]


class RefinementConfig(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    components: Components
    start: Stage | None
    reference_snr: Annotated[float, msgspec.Meta(ge=-100, le=100)] | None
    mixing: Literal["ones", "start", "oracle"]
    block_seconds: Annotated[float, msgspec.Meta(ge=0.01, le=1e6)]
    noise: Scale
    residual: Residual
    blend: Fraction

    def __post_init__(self) -> None:
        if self.start is None and self.reference_snr is None:
            raise ValueError("a start is needed: set start to a method such as track-mask")
        if self.mixing == "oracle" and self.reference_snr is None:
            raise ValueError("mixing: oracle belongs to a semi-blind start; set reference_snr too")

    @property
    def oracle(self) -> bool:
        return self.reference_snr is not None


def time_blocks(problem: Problem, config: RefinementConfig) -> list[slice]:
    """The frames, in equal blocks of about `block_seconds`."""
    n_frames = problem.stft(config.stft).n_frames
    count = int(np.clip(round(problem.n_samples / problem.rate / config.block_seconds), 1, n_frames))
    return [slice(k * n_frames // count, (k + 1) * n_frames // count) for k in range(count)]


def refine(problem: Problem, config: RefinementConfig, model: MixingModel, uncertainty: float) -> Estimate:
    """Fit the model to a first estimate, run EM and filter. `uncertainty` is the first mixing vectors'."""
    first = _first_estimate(problem, config)
    stft = problem.stft(config.stft)
    mixture, first_images = stft.analyse(problem.audio), stft.analyse(first.images)
    state = State.start(mixture, _first_mixing(problem, config, first_images), uncertainty, config.noise)
    spectra = _fit_spectra(power(first_images) / problem.n_channels, config.components, problem.rng())

    energies = run_em(problem, state, spectra, model, config.iterations, config.tolerance)

    images = state.images(len(mixture))
    if config.residual == "share":
        images = share_residual(mixture, images, spectra.values.swapaxes(0, 1))
    if not config.oracle:  # Otherwise the first estimate is the truth in disguise.
        images += np.float32(config.blend) * (first_images - images)
    return Estimate(stft.synthesise(images), len(energies), energies, first.details, tracks=first.tracks)


def _first_estimate(problem: Problem, config: RefinementConfig) -> Estimate:
    """The start's result, or each reference with the others added far below it (section V-A4)."""
    if config.reference_snr is None:
        assert problem.start is not None
        return problem.start
    assert problem.references is not None
    others = problem.references.sum(axis=0) - problem.references
    own_level, other_level = (
        signal.std(axis=(1, 2), keepdims=True) for signal in (problem.references, others)
    )
    gain = own_level / (other_level + FLOOR) / 10 ** (config.reference_snr / 20)
    return Estimate(problem.references + gain * others)


def _first_mixing(problem: Problem, config: RefinementConfig, images: Complex) -> Complex:
    """(bins, frames, sources, channels): ones, or each image's main direction in each block, as long."""
    n_sources, n_bins, n_channels, n_frames = images.shape
    mixing = np.ones((n_bins, n_frames, n_sources, n_channels), np.complex64)
    if config.mixing == "ones":
        return mixing
    if config.mixing == "oracle":
        assert problem.references is not None
        images = problem.stft(config.stft).analyse(problem.references)
    for block in time_blocks(problem, config):
        mixing[:, block] = np.sqrt(n_channels) * main_direction(images[..., block]).swapaxes(0, 1)[:, None]
    return mixing


def _fit_spectra(powers: Real, n_components: int, rng: np.random.Generator) -> Spectra:
    spectra = Spectra.random(powers.shape, n_components, rng)
    spectra.fit(powers, _NMF_ITERATIONS)
    return Spectra(spectra.basis.astype(float), spectra.activation.astype(float))
