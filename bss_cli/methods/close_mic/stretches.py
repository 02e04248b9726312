"""A long recording, solved a stretch at a time and handed out in the blocks that are asked for."""

from collections.abc import Callable

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.model import Model
from bss_cli.core.problem import Problem, Whole


class Stretches(Model):
    """Only the latest stretch is kept, so blocks are best asked for in order."""

    def __init__(self, whole: Whole, length: int, solve: Callable[[Problem], Estimate]) -> None:
        self._whole, self._length, self._solve = whole, length, solve
        self._span = slice(0, 0)
        self._solved: Estimate | None = None

    def apply(self, problem: Problem) -> Estimate:
        start, stop = problem.first_sample, problem.first_sample + problem.n_samples
        if self._solved is None or start < self._span.start or stop > self._span.stop:
            self._solved = None  # Frees its memory for the next.
            end = min(max(start + self._length, stop), self._whole.n_samples)
            # The last stretch reaches back, to have as much to learn from as the others.
            self._span = slice(max(min(start, end - self._length), 0), end)
            self._solved = self._solve(self._whole.problem_at(self._span))
        return self._solved.cut(slice(start - self._span.start, stop - self._span.start)).map_signals(np.copy)

    def lasting(self) -> None:
        """The filters hold only with each moment's pose and gain."""
