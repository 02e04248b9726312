"""Keeping what was measured of a sound, so that no step has to measure it again."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

if TYPE_CHECKING:
    from bss_cli.core.problem import Problem

P = ParamSpec("P")
T = TypeVar("T")


class Facts:
    """Of the array with this `id`. A problem that is given other audio starts with none."""

    def __init__(self, subject: int = 0, known: dict[Any, Any] | None = None) -> None:
        self.subject, self.known = subject, {} if known is None else known


def measured_once(measure: Callable[Concatenate["Problem", P], T]) -> Callable[Concatenate["Problem", P], T]:
    """For a measure that is the same at any level and rate, and whose other arguments can be hashed."""

    @functools.wraps(measure)
    def recall(problem: "Problem", /, *arguments: P.args, **keywords: P.kwargs) -> T:
        known, key = problem.facts.known, (measure, arguments, tuple(keywords.items()))
        if key not in known:
            known[key] = measure(problem, *arguments, **keywords)
        return known[key]

    return recall
