"""What becomes of the band above the one that a method has separated. The result below guides it."""

import dataclasses

import numpy as np

from bss_cli.arrays import Complex, Real
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.dsp.masks import apply_masks, power, share_residual, shares
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import whiten
from bss_cli.runtime.parallel import cache_sized

_STFT = StftSettings("64ms", "50%", "sine")
_INAUDIBLE = 10 ** (-50 / 10)  # Power per bin, against the mean of all bins.
_CLUSTERING_ITERATIONS = 6
_SKIRT = 100  # Hz below the band's edge that a method's window may have left unclaimed.


def add_upper_band(problem: Problem, estimate: Estimate) -> Estimate:
    """Share what lies above `problem.bandwidth` among the images, in place."""
    if problem.bandwidth == np.inf:
        return estimate
    images = estimate.images
    stft = dataclasses.replace(problem, bandwidth=np.inf).stft(_STFT)
    upper = stft.frequencies > problem.bandwidth - _SKIRT
    top_octave = ~upper & (stft.frequencies > problem.bandwidth / 2)
    rest = stft.analyse(estimate.leftover(problem.audio))
    guides = stft.analyse(images[:, 0])[top_octave]
    if problem.denoise:  # The noise is one more class, whose share is left out.
        guides = np.concatenate([guides, rest[top_octave, :1]], axis=1)
    loudness = np.sqrt(np.sum(np.abs(guides) ** 2, axis=0, keepdims=True))
    sounding = np.flatnonzero(loudness[0].any(axis=1))  # In a conversation, most tracks are silent.
    if not len(sounding):
        sounding = np.arange(len(loudness[0]))
    masks = shares(loudness[:, sounding])

    first_bin = int(np.count_nonzero(~upper))
    mixture = rest[first_bin:]
    audible = np.vdot(mixture, mixture).real / mixture.size > _INAUDIBLE * np.mean(problem.audio**2)
    sources = sounding[sounding < len(images)]
    parts = [mixture, *(np.empty_like(mixture) for _ in sources[1:])]  # The first takes the mixture's place.

    def share(bins: slice) -> None:
        chunk = mixture[bins]
        prior = np.repeat(masks, len(chunk), axis=0)
        shared = _filter_by_direction(chunk, prior) if audible else apply_masks(prior, chunk)
        for part, image in zip(parts, shared, strict=False):
            part[bins] = image

    def add(row: tuple[int, ...]) -> None:
        k, channel = row
        images[sources[k], channel] += stft.overlap_add(parts[k][:, channel].T, first_bin=first_bin)

    problem.workers.map(share, cache_sized(mixture))
    problem.workers.map(add, list(np.ndindex(len(sources), problem.n_channels)))
    return estimate


def _filter_by_direction(mixture: Complex, masks: Real) -> Complex:
    """Cluster each bin with `masks` as the prior, which keeps the sources in order; then a Wiener filter."""
    # These kernels would lengthen the first run of every method, and narrow-band input never needs them.
    from bss_cli.dsp.angular_kernel import cluster
    from bss_cli.models.full_rank_kernel import VARIANCE_FLOOR, wiener_filter

    whitening = whiten(mixture, min(mixture.shape[1], masks.shape[1] + 1))
    masks, covariances, _ = cluster(whitening.white, masks, False, _CLUSTERING_ITERATIONS, 0)
    variances = np.maximum(masks * power(whitening.white)[:, None], VARIANCE_FLOOR)
    images = wiener_filter(whitening.white, covariances, variances, whitening.inverse)
    return share_residual(mixture, images, masks)
