"""Full-rank spatial covariances (Duong, Vincent and Gribonval, 2010).

Image k is Gaussian with covariance v_k(f, t) R_k(f). Reverberation gives R its full rank.
"""

import dataclasses

import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import NonNegative, PositiveCount
from bss_cli.dsp.masks import image_powers, power, shares
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import whiten
from bss_cli.methods import registry
from bss_cli.methods.problem import Estimate, MethodConfig, Problem, Separator, Stage
from bss_cli.methods.underdetermined.binwise_kernel import cluster
from bss_cli.methods.underdetermined.full_rank_kernel import fit, wiener_filter


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    start: Stage


def separate(problem: Problem, config: Config) -> Estimate:
    assert problem.start is not None
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    whitening = whiten(mixture)
    masks = shares(image_powers(stft.analyse(problem.start.images)))
    _, covariances, _ = cluster(whitening.white, masks, False, 3, 0)
    variances = masks * power(whitening.white)[:, None]
    covariances, variances, costs, counts = problem.workers.map_bins(
        fit,
        [whitening.white, covariances, variances],
        0,
        True,
        config.iterations,
        config.tolerance,
        progress=problem.progress,
    )
    images = stft.synthesise(wiener_filter(whitening.white, covariances, variances, whitening.inverse))

    def separator(audio: Real) -> Real:
        other = dataclasses.replace(stft, n_samples=audio.shape[-1])
        white = whitening.forward @ other.analyse(audio)
        flat = np.repeat(power(white)[:, None] / problem.n_sources, problem.n_sources, axis=1)
        _, found, _, _ = fit(white, covariances, flat, 0, False, config.iterations, config.tolerance)
        return other.synthesise(wiener_filter(white, covariances, found, whitening.inverse))

    return Estimate(images, int(counts.max()), costs.mean(axis=0).tolist(), separator=separator)


def learn_separator(problem: Problem, images: Real) -> Separator:
    estimate = registry.run(
        dataclasses.replace(problem, start=Estimate(images)), registry.resolve({"method": "full-rank"})
    )
    assert estimate.separator
    return estimate.separator
