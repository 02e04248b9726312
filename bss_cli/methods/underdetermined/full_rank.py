"""Full-rank spatial covariances (Duong, Vincent and Gribonval, 2010).

Image k is Gaussian with covariance v_k(f, t) R_k(f), where v is `variances` and R is `covariances`.
Reverberation gives R its full rank.
"""

from bss_cli.arrays import Complex, Real
from bss_cli.config import Count, NonNegative, PositiveCount
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem, Stage
from bss_cli.dsp.angular_kernel import cluster
from bss_cli.dsp.images import powers_of
from bss_cli.dsp.masks import power, shares
from bss_cli.dsp.stft import StftSettings
from bss_cli.dsp.whitening import Whitening, whiten
from bss_cli.models.full_rank import FullRank, Parameters, Schedule, Smoothing, filtered, improved


class Config(MethodConfig, frozen=True):
    stft: StftSettings
    iterations: PositiveCount
    tolerance: NonNegative
    smoothing: Smoothing
    spare_channels: Count
    start: Stage


def separate(problem: Problem, config: Config) -> Estimate:
    """Take a first model from the start's images, improve it by EM, and apply its Wiener filter."""
    assert problem.start is not None
    stft = problem.stft(config.stft)
    mixture = stft.analyse(problem.audio)
    n_components = min(problem.n_channels, problem.n_sources + config.spare_channels)
    whitening = whiten(mixture, n_components, workers=problem.workers)

    first = _first_parameters(problem, whitening, powers_of(stft, problem.start.images))
    schedule = Schedule(config.iterations, config.tolerance, config.smoothing)
    parameters, costs = improved(problem, schedule, whitening.white, first, learn_covariances=True)

    model = FullRank(config.stft, schedule, whitening.forward, whitening.inverse, parameters.covariances)
    return Estimate(filtered(stft, mixture, whitening, parameters), len(costs), costs, model=model)


def _first_parameters(problem: Problem, whitening: Whitening, powers: Real) -> Parameters:
    def from_powers(white: Complex, powers: Real) -> Parameters:
        masks = shares(powers)
        return Parameters(cluster(white, masks, False, 3, 0)[1], masks * power(white)[:, None])

    return Parameters(*problem.workers.map_kernel(from_powers, [whitening.white, powers]))
