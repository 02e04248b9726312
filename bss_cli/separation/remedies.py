"""What to try after a separation that has probably failed."""

from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.core.problem import Problem
from bss_cli.separation.request import Request

_NOISY_DB = 32  # Of headroom.
_SHORT_SECONDS = 5


def remedies(problem: Problem, request: Request) -> str:
    """Those that fit this run, the likeliest first."""
    if problem.filters is not None:
        return "check that the filters belong to this recording, with its channels in the same order"
    traits = request.traits
    steps = {
        "--method auto": not (traits.chooses or traits.finds_talkers or traits.at_own_microphones),
        "--denoise": not problem.denoise and measure_headroom(problem) < _NOISY_DB,
        "another number of sources with -n": request.is_counted,
        "-n auto to check the number of sources": not request.is_counted,
        "--method walking if the talkers move": traits.chooses and problem.n_sources > 1,
        "a longer stretch of the recording": problem.n_samples < _SHORT_SECONDS * problem.rate,
        "more microphones": problem.n_sources > problem.n_channels,
    }
    return "try " + ", or ".join(step for step, fits in steps.items() if fits)
