"""The path that `vem` and `block-mnmf` share: from a first estimate to a model, and back to images."""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.config import Fraction, NonNegative, PositiveCount
from bss_cli.dsp.masks import apply_masks, image_powers, power, shares
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import covariance
from bss_cli.methods.moving.model import MixingModel, State, run_em
from bss_cli.methods.moving.spectra import FLOOR, Components, Spectra
from bss_cli.methods.problem import Estimate, MethodConfig, Problem, Stage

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
    share_residual: bool
    blend: Fraction

    def __post_init__(self) -> None:
        if self.start is None and self.reference_snr is None:
            raise ValueError("a start is needed: set start to a method such as track-mask")

    @property
    def oracle(self) -> bool:
        return self.reference_snr is not None or self.mixing == "oracle"


def time_blocks(problem: Problem, config: RefinementConfig) -> list[slice]:
    """The frames, in equal blocks of about `block_seconds`."""
    n_frames = problem.stft(config.stft).n_frames
    count = int(np.clip(round(problem.n_samples / problem.rate / config.block_seconds), 1, n_frames))
    return [slice(k * n_frames // count, (k + 1) * n_frames // count) for k in range(count)]


def refine(
    problem: Problem, config: RefinementConfig, uncertainty: float, make_model: Callable[[int], MixingModel]
) -> Estimate:
    """Fit the model to the first estimate, run EM and filter. `make_model` is given the number of bins."""
    first = _first_estimate(problem, config)
    stft = problem.stft(config.stft)
    mixture, first_images = stft.analyse(problem.audio), stft.analyse(first.images)

    if config.mixing == "ones":
        mixing = np.ones((len(mixture), stft.n_frames, problem.n_sources, problem.n_channels), np.complex64)
    else:
        known = first_images if config.mixing == "start" else stft.analyse(_references(problem))
        mixing = _main_directions(known, time_blocks(problem, config))
    state = State.start(mixture, mixing, uncertainty, config.noise)
    spectra = _fit_spectra(power(first_images) / problem.n_channels, config, problem.rng())

    energies = run_em(problem, state, spectra, make_model(len(mixture)), config.iterations, config.tolerance)

    images = state.images(len(mixture))
    if config.share_residual:
        images += apply_masks(shares(image_powers(first_images)), mixture - images.sum(axis=0))
    # A semi-blind first estimate is the truth in disguise: it may start the model but never enter the output.
    if config.reference_snr is None:
        images += np.float32(config.blend) * (first_images - images)
    return dataclasses.replace(
        Estimate(stft.synthesise(images), len(energies), energies), details=first.details
    )


def _references(problem: Problem) -> Real:
    assert problem.references is not None
    return problem.references


def _first_estimate(problem: Problem, config: RefinementConfig) -> Estimate:
    """The start's result, or each reference with the others added `reference_snr` dB below it (section V-A4)."""
    if config.reference_snr is None:
        assert problem.start is not None
        return problem.start
    references = _references(problem)
    others = references.sum(axis=0) - references
    own_level, other_level = (signal.std(axis=(1, 2), keepdims=True) for signal in (references, others))
    return Estimate(
        references + others * own_level / (other_level + FLOOR) / 10 ** (config.reference_snr / 20)
    )


def _fit_spectra(powers: Real, config: RefinementConfig, rng: np.random.Generator) -> Spectra:
    spectra = Spectra.random(powers.shape, config.components, rng)
    spectra.fit(powers, _NMF_ITERATIONS)
    return Spectra(spectra.basis.astype(float), spectra.activation.astype(float))


def _main_directions(images: Complex, blocks: list[slice]) -> Complex:
    """(bins, frames, sources, channels): each image's main direction in each block, as long as a vector of ones."""
    n_sources, n_bins, n_channels, n_frames = images.shape
    mixing = np.empty((n_bins, n_frames, n_sources, n_channels), np.complex64)
    for block in blocks:
        direction = np.linalg.eigh(covariance(images[..., block]))[1][..., -1]
        direction *= np.sqrt(n_channels) * np.exp(-1j * np.angle(direction[..., :1]))
        mixing[:, block] = direction.swapaxes(0, 1)[:, None]
    return mixing
