"""Running a method at the lowest sample rate that holds its band.

At 48 kHz, two thirds of every transform and of every copy of the images would go to a band that the method
leaves empty.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bss_cli.arrays import Real, f32
from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model, Separator
from bss_cli.core.problem import Problem, Stage
from bss_cli.dsp.stft import fast_length
from bss_cli.methods import registry
from bss_cli.runtime.parallel import Workers

_STEP = 16000  # Hz. The defaults were tuned at this rate.
_WORTH_CHANGING = 1.3  # The least ratio of the rates.
_TAPER = 50  # Hz below the new Nyquist frequency. It keeps the ringing short.
_GUARD_SECONDS = 0.25  # Of silence, so that the end does not ring into the start.


def working_rate(problem: Problem, stages: Stage | list[Stage], step: int = _STEP) -> int:
    """A multiple of `step`. The problem's own, if a plug-in takes part or a setting counts samples."""
    if problem.bandwidth == np.inf:
        return problem.rate
    rate = step * math.ceil(2 * problem.bandwidth / step)
    config = [stages, problem.modeller, problem.denoiser]
    is_ours = all(inner["method"] in registry.built_in_names() for inner in registry.stages(config))
    is_free = is_ours and not any(str(size).strip().isdigit() for size in _window_sizes(config))
    return rate if is_free and problem.rate > _WORTH_CHANGING * rate else problem.rate


def solve_at(rate: int, problem: Problem, solve: Callable[[Problem], Estimate]) -> Estimate:
    """Solve at `rate`, and return the result at the problem's own."""
    if rate == problem.rate:
        return solve(problem)
    change = RateChange(problem.rate, rate, problem.workers)
    n_samples = problem.n_samples
    problem = replace(
        problem,
        audio=change.down(problem.audio),
        references=None if problem.references is None else change.down(problem.references),
        rate=rate,
        bandwidth=problem.bandwidth if 2 * problem.bandwidth < rate else np.inf,
        first_sample=problem.first_sample * rate // problem.rate,
    )
    estimate = solve(problem)
    model = None if estimate.moving else registry.model_of(problem, estimate)
    estimate = estimate.map_signals(lambda signal: change.up(signal, n_samples))
    return replace(estimate, separator=model and _AtLowerRate(model, change))


@dataclass(frozen=True)
class RateChange:
    """Resampling of (..., samples) by cutting or padding the whole spectrum, which is exact in the band."""

    high: int
    low: int
    workers: Workers

    def down(self, signal: Real) -> Real:
        long, short = self._periods(signal.shape[-1])
        to_nyquist = np.arange(short // 2, -1, -1) * self.low / short
        gains = np.sin(np.pi / 2 * np.minimum(to_nyquist / _TAPER, 1)) ** 2 * math.sqrt(short / long)
        return self._resample(signal, long, short, -(-signal.shape[-1] * self.low // self.high), gains)

    def up(self, signal: Real, n_samples: int) -> Real:
        long, short = self._periods(n_samples)
        gains = np.full(short // 2 + 1, math.sqrt(long / short))
        return self._resample(signal, short, long, n_samples, gains)

    def _periods(self, n_samples: int) -> tuple[int, int]:
        """One span of time, a little longer than the signal, in samples at each rate."""
        common = math.gcd(self.high, self.low)
        n_units = fast_length(math.ceil((n_samples / self.high + _GUARD_SECONDS) * common))
        return n_units * self.high // common, n_units * self.low // common

    def _resample(self, signal: Real, before: int, after: int, n_samples: int, gains: Real) -> Real:
        result, gains = np.empty((*signal.shape[:-1], n_samples), f32), gains.astype(f32)

        def transform(row: tuple[int, ...]) -> None:
            spectrum = np.fft.rfft(signal[row], before, norm="ortho")[: len(gains)] * gains
            result[row] = np.fft.irfft(spectrum, after, norm="ortho")[:n_samples]

        self.workers.map(transform, list(np.ndindex(signal.shape[:-1])))
        return result


@dataclass(frozen=True, eq=False)
class _AtLowerRate(Model):
    inner: Separator
    change: RateChange

    def images(self, audio: Real) -> Real:
        return self.change.up(self.inner(self.change.down(audio)), audio.shape[-1])


def _window_sizes(config: Any) -> Iterator[Any]:
    if isinstance(config, dict):
        yield from (config[key] for key in ("length", "hop") if key in config)
    if isinstance(config, dict | list):
        for inner in config.values() if isinstance(config, dict) else config:
            yield from _window_sizes(inner)
