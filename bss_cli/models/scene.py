"""The one model of a room: places, each of which sounds at some times, and noise.

`gaussians` has the likelihood. This adds what is assumed beside it: when each place is active, the prior on
its variances, and the background. That is the last class. All its bins share one level, which is steady or
moves slowly, so that it takes up no source.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bss_cli.arrays import Flags, Indices, Real, f32
from bss_cli.config import Count, Fraction, Settings
from bss_cli.core.model import Spatial, check_shapes
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import average_bins, average_rows
from bss_cli.dsp.nmf import Spectra
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import adjoint
from bss_cli.models.gaussians import Basis, Gaussians, mean_eigenvalues, mix_covariances, normalised
from bss_cli.runtime.lanes import WIDTH, Blocks, from_blocks

_MOST_COMPONENTS = 8
_PLACE_LOADING = 1e-3
_PATTERN_STEPS = 10
_LEAST_VARIANCE = f32(1e-7)
_TINY = f32(1e-9)


class Prior(Settings, frozen=True):
    """On a place's variances."""

    smoothing_bins: Count  # On each side, over which they are pooled.
    patterns: Count = 0  # Spectral patterns, which the noise's chance peaks do not fit,
    pattern_share: Fraction = 0  # and how far they are drawn toward those.
    frees_last_step: bool = False  # Where little overlaps, the data deserve the last word.

    def applied(self, variance: Real) -> Real:
        """To one place's (frames, bins)."""
        amplitude = average_rows(np.sqrt(variance), self.smoothing_bins)
        if not self.patterns:
            return amplitude**2
        level = amplitude.mean(axis=0) + _TINY
        amplitude /= level
        patterns = Spectra.random(amplitude.shape, self.patterns, np.random.default_rng(0))
        patterns.fit(amplitude, _PATTERN_STEPS)
        share = f32(self.pattern_share)
        return (level * amplitude ** (1 - share) * patterns.values**share) ** 2


@dataclass(frozen=True, eq=False)
class Scene:
    stft: StftSettings
    prior: Prior
    basis: Basis
    covariances: Blocks | None = None  # (blocks, places and noise, components, components), once learnt.
    level_seconds: float | None = None  # On each side, over which the background's level is pooled.
    noise_prior: Prior | None = None  # With one, the last place is no source, but noise under this prior.

    def __post_init__(self) -> None:
        n_blocks, size, n_channels = self.basis.forward.shape
        check_shapes((self.basis.inverse, (n_blocks, n_channels, size)))
        if self.covariances is not None:
            check_shapes((self.covariances, (n_blocks, self.covariances.shape[1], size, size)))

    @classmethod
    def unlearnt(cls, problem: Problem, window: StftSettings, prior: Prior) -> tuple[Self, Gaussians]:
        """With the basis that suits this audio, and the audio as `hear` gives it."""
        stft = problem.stft(window)
        mixture = stft.analyse(problem.audio)
        basis = Basis.of(mixture, _MOST_COMPONENTS, problem.workers)
        return cls(window, prior, basis), Gaussians(mixture, stft, basis)

    @property
    def n_places(self) -> int:
        assert self.covariances is not None
        return self.covariances.shape[1] - 1

    @property
    def n_sources(self) -> int:
        return self.n_places - (self.noise_prior is not None)

    def hear(self, problem: Problem) -> Gaussians:
        stft = problem.stft(self.stft)
        n_blocks, _, n_channels = self.basis.forward.shape
        if (-(-len(stft.frequencies) // WIDTH), problem.n_channels) != (n_blocks, n_channels):
            raise ValueError("the scene was learnt on other bins or channels")
        heard = Gaussians(stft.analyse(problem.audio), stft, self.basis)
        if self.covariances is not None:
            heard.covariances = self.covariances
        return heard

    def fit(
        self,
        heard: Gaussians,
        shares: Real,
        active: Flags | None,
        iterations: int,
        *,
        learn: bool = False,
        level: Real | float = 1.0,
    ) -> None:
        """EM on the variances in `heard` and, with `learn`, on its covariances.

        The places begin with `shares` (places, frames, bins or 1) of the power. Each sounds only in the
        frames where it is `active` (places, frames), or else in all. The background begins at `level`
        (frames, 1), and stays there unless the scene has `level_seconds`.
        """
        sounding = heard.power.any(axis=1)
        heard.active = np.vstack(
            [np.tile(sounding, (len(shares), 1)) if active is None else active, sounding]
        )
        heard.variances = np.concatenate([shares * heard.power + _TINY, np.empty_like(heard.power)[None]])
        heard.variances[-1] = level
        priors = [self.prior] * (len(shares) - 1) + [self.noise_prior or self.prior]
        for iteration in range(iterations):
            rise, fall = heard.measure(float(learn and iteration > 0))
            is_free = self.prior.frees_last_step and iteration == iterations - 1

            def update(k: int, rise: Real = rise, fall: Real = fall, is_free: bool = is_free) -> None:
                if (frames := heard.active[k]).any():
                    free = heard.variances[k, frames] * rise[k, frames] / fall[k, frames]
                    heard.variances[k, frames] = (
                        free if is_free else priors[k].applied(free)
                    ) + _LEAST_VARIANCE

            heard.stft.workers.map(update, range(len(shares)))
            if self.level_seconds is not None:
                level = heard.variances[-1, :, :1]
                level = level * self.pooled_ratio(heard, level * rise[-1], level * fall[-1])
                heard.variances[-1] = level + _LEAST_VARIANCE

    def pooled_ratio(self, heard: Gaussians, above: Real, below: Real) -> Real:
        """(frames, 1): of two sums over all bins and the frames that share a level. Silence gets 1."""
        stft, sounding = heard.stft, heard.power.any(axis=1, keepdims=True)
        reach = round((self.level_seconds or 0) * stft.rate / stft.hop)
        sums = (part[:, : len(stft.frequencies)].sum(axis=1, keepdims=True) for part in (above, below))
        above, below = (np.maximum(average_bins(part * sounding, reach), 0) + _TINY for part in sums)
        return above / below

    def with_covariances(self, covariances: Blocks) -> Self:
        return replace(self, covariances=covariances)

    def of_places(self, places: Indices) -> Self:
        """With only these, and the background."""
        assert self.covariances is not None
        return self.with_covariances(self.covariances.take(np.append(places, -1), axis=1))

    def spatial(self) -> Spatial:
        """Of the sources. Rows past the last bin are padding."""
        assert self.covariances is not None
        n_bins = WIDTH * len(self.covariances)
        inverse = from_blocks(self.basis.inverse, n_bins)[:, None]
        covariances = from_blocks(self.covariances, n_bins)[:, : self.n_sources]
        return Spatial(self.stft, None, inverse @ covariances @ adjoint(inverse))


def first_covariances(heard: Gaussians, places: Real, noise: Real, noise_loading: float) -> Blocks:
    """From how far each point (frames, bins) belongs to each of the `places`, and weights that average noise.

    A loud point counts for more than a faint one, but not in proportion.
    """
    background = heard.scatter(noise[None])
    floor = mean_eigenvalues(background)
    sums = heard.scatter(places / np.sqrt(heard.power + 3 * floor + _TINY))
    background = mix_covariances((floor + _TINY, normalised(background, noise_loading)))
    return np.concatenate([normalised(sums, _PLACE_LOADING), background], axis=1)
