"""How soon w-exact reaches w-lasso's final quality, against plain NumPy FISTA."""

import time

import numpy as np
import soundfile

from bss_cli.arrays import Real
from bss_cli.core.problem import Estimate, Problem
from bss_cli.evaluation.metrics.scoring import score
from bss_cli.methods import registry
from bss_cli.methods.known_filters import wideband
from bss_cli.methods.known_filters.models import Wideband
from scripts.benchmarks.harness import Bench, duration, timed
from tests.synthetic import make_scene
from tests.twins import known_filters as twin

_RATE = 11025
# The paper's algorithm needs thousands of iterations. A row that ends below the goal understates its time.
_PLAIN_ITERATIONS = 800
_PLAIN_LAMBDA = 1e-4


def run(bench: Bench) -> None:
    problem, dry = _case(bench)

    def quality(sources: Real) -> float:
        return float(np.mean(score(dry, sources[:, : problem.n_samples]).sdr))

    def solve(method: str, **settings: object) -> Estimate:
        return registry.run(problem, registry.resolve({"method": method, **settings}))

    lasso, exact = solve("w-lasso"), solve("w-exact")
    goal = quality(lasso.dry)
    trials = ((n, quality(solve("w-exact", iterations=n).dry)) for n in range(2, exact.iterations, 2))
    needed, reached = next(trial for trial in trials if trial[1] >= goal)
    soonest, exact_seconds, lasso_seconds = bench.medians(
        timed(lambda: solve("w-exact", iterations=needed)),
        timed(lambda: solve("w-exact")),
        timed(lambda: solve("w-lasso")),
    )

    def row(label: str, iterations: int, sdr: float, seconds: float) -> None:
        print(f"| {label} | {iterations} | {sdr:.1f} | {duration(seconds)} | {seconds / soonest:.1f} |")

    print("\n| 4 talkers, known filters | iterations | source SDR | time | ratio |\n|---|---|---|---|---|")
    row("`w-exact`, until it matches `w-lasso`", needed, reached, soonest)
    row("`w-exact`", exact.iterations, quality(exact.dry), exact_seconds)
    row("`w-lasso`", lasso.iterations, goal, lasso_seconds)

    config = registry.find("w-lasso").configure(registry.resolve({"method": "w-lasso"}))
    model = Wideband(problem, config.stft)
    noise = problem.rng().standard_normal((problem.n_sources, model.frame.period))
    descent = np.geomspace(0.1, config.lambda_, config.continuation + 1)
    twins = {
        "NumPy FISTA, whitened as `w-lasso` is": (
            np.pad(descent, (0, lasso.iterations - len(descent)), "edge"),
            (wideband.WHITENING_RIDGE, wideband.WHITENING_FADE * _RATE),
        ),
        "NumPy FISTA, as published": (np.geomspace(0.1, _PLAIN_LAMBDA, _PLAIN_ITERATIONS), None),
    }
    for label, (lambdas, whitening) in twins.items():
        start = time.perf_counter()
        sources = twin.wideband_lasso(
            problem.audio, model.filters, model.frame.window, model.frame.hop, noise, lambdas, whitening
        )
        seconds = time.perf_counter() - start
        row(label, len(lambdas), quality(sources), seconds)


def _case(bench: Bench) -> tuple[Problem, Real]:
    """Six seconds of four talkers at two microphones, and the dry sources."""
    if bench.data:
        folder = bench.data / "known_filters"
        (mixture,), dry, filters = (
            np.stack([soundfile.read(path, dtype="float32")[0].T for path in sorted(folder.glob(pattern))])
            for pattern in (f"250ms_1m_4talkers_{role}*.wav" for role in ("mix", "src", "filt"))
        )
    else:
        scene = make_scene(4, 2, seconds=6, rate=_RATE, rt60=0.25)
        mixture, dry, filters = scene.mixture, scene.dry, scene.filters
    return Problem(np.ascontiguousarray(mixture / mixture.std()), _RATE, len(dry), filters=filters), dry
