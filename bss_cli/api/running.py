"""One call, from its arguments to its result."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from bss_cli.api.arguments import (
    TurnList,
    as_filters,
    as_recording,
    as_references,
    as_turns,
    as_voices,
    as_whole,
)
from bss_cli.arrays import Real
from bss_cli.audio.labels import recordings_in
from bss_cli.config import read_yaml
from bss_cli.core.estimate import Estimate
from bss_cli.errors import ConfigError
from bss_cli.runtime.parallel import Workers, available_cores
from bss_cli.separation.fitted import Fitted
from bss_cli.separation.guides import read_guides
from bss_cli.separation.pipeline import Separation, begin_separation
from bss_cli.separation.request import FILE_KEYS, Request, resolve_config, switches

File = str | PathLike[str]


@dataclass(frozen=True)
class Result:
    """Separated sources. The fields after `rate` are those of metrics.json."""

    sources: Real  # (sources, samples, channels): each source's image at every microphone, float32.
    dry: Real | None  # (sources, samples), from the known-filter methods.
    rate: int
    method: str
    config: dict[str, Any]
    oracle: bool
    iterations: int
    warnings: list[str]
    blind: dict[str, Any]
    details: dict[str, Any]
    noise: Real | None = None  # (samples, channels): all that the sources leave, if any is kept out of them.
    turns: list[tuple[int, float, float]] | None = None  # Source, counted from 0; start and end in seconds.
    names: list[str] | None = None  # Of the talkers, if they have any.
    sync: dict[str, Any] | None = None  # Each recorder's offset and drift, if there were several.


@dataclass
class Call:
    """The arguments of `separate`, which documents them."""

    audio: Any
    rate: Any
    method: str | None = None
    n_sources: int | Literal["auto"] | None = None
    config: Mapping[str, Any] | File | None = None
    filters: ArrayLike | None = None
    references: ArrayLike | None = None
    denoise: bool | None = None
    dereverb: bool | None = None
    turns: bool | None = None
    rttm: File | TurnList | None = None
    sync: Literal["auto", "none"] | None = None
    span: Literal["first", "all"] | None = None
    as_published: bool = False
    seed: int = 0
    jobs: int | None = None
    name: str | None = None
    model: File | Fitted | None = None
    hints: File | TurnList | None = None
    voices: File | Mapping[str, ArrayLike] | None = None
    _messages: list[str] = field(default_factory=list, init=False)

    def result(self) -> Result:
        with self._begun(keeps_model=False) as (separation, timing):
            whole = Estimate.joined(*separation.pieces())
        report, plan = separation.report, separation.learnt.plan
        return Result(
            sources=whole.images.swapaxes(1, 2),
            dry=whole.dry,
            rate=plan.recording.rate,
            method=plan.request.method,
            config=plan.request.config,
            oracle=plan.request.oracle,
            iterations=report.iterations,
            warnings=list(dict.fromkeys(self._messages)),
            blind=report.blind,
            details=report.details,
            noise=None if whole.noise is None else whole.noise.T,
            turns=None if report.turns is None else list(report.turns.spans),
            names=list(report.names) or None,
            sync=timing,
        )

    def fitted(self) -> Fitted:
        with self._begun(keeps_model=True) as (separation, _):
            for _piece in separation.pieces() if separation.namer else ():  # Names go by the tracks.
                pass
            return separation.fitted()

    @contextmanager
    def _begun(self, *, keeps_model: bool) -> Iterator[tuple[Separation, dict[str, Any] | None]]:
        jobs = available_cores() if self.jobs is None else as_whole(self.jobs, "jobs")
        if (seed := as_whole(self.seed, "seed")) < 0 or jobs < 1:
            raise ConfigError("seed must be 0 or more, and jobs 1 or more.")
        request, warn = self._request(seed, keeps_model), self._messages.append
        with Workers(jobs) as workers, threadpool_limits(1):
            recording, timing = as_recording(self.audio, self.rate, request, warn)
            lead = timing["lead_seconds"] if timing else 0.0
            files = {k: path for k, path in request.files.items() if not _is_value(getattr(self, k))}
            guides = replace(
                read_guides(files, recording, self._names(files), lead, warn),
                filters=None if self.filters is None else as_filters(self.filters, recording),
                references=None if self.references is None else as_references(self.references, recording),
            )
            if isinstance(self.model, Fitted):
                guides = replace(guides, fitted=self.model)
            if not isinstance(self.rttm, str | PathLike | None):  # On the result's clock, as `Result.turns`.
                guides = replace(guides, turns=as_turns(self.rttm, recording.seconds, "rttm"))
            if not isinstance(self.hints, str | PathLike | None):
                guides = replace(guides, hints=as_turns(self.hints, recording.seconds, "hints"))
            if not isinstance(self.voices, str | PathLike | None):
                guides = replace(guides, voices=as_voices(self.voices, recording.rate))
            yield begin_separation(recording, request, guides, workers, warn), timing
        for message in dict.fromkeys(self._messages):
            warnings.warn(message, stacklevel=5)

    def _request(self, seed: int, keeps_model: bool) -> Request:
        n_sources = int(self.n_sources) if isinstance(self.n_sources, np.integer) else self.n_sources
        changes = (
            read_yaml(Path(self.config)) if isinstance(self.config, str | PathLike) else self.config or {}
        )
        files = {key: value for key in FILE_KEYS if not _is_value(value := getattr(self, key))}
        flags = switches(
            denoise=self.denoise,
            dereverb=self.dereverb,
            turns=True if self.turns is None and self.hints is not None else self.turns,
            sync=self.sync,
            span=self.span,
            **files,
        )
        config = resolve_config(
            self.method,
            changes,
            flags,
            counting=n_sources == "auto",
            as_published=self.as_published,
            fitted=self.model if isinstance(self.model, Fitted) else None,
        )
        return Request(config, n_sources, seed, keeps_model)

    def _names(self, files: Mapping[str, Path]) -> list[str] | None:
        """An array has no name. A file of several recordings may be named after the one that is meant."""
        if self.name is not None:
            return [self.name]
        path = files.get("rttm") or files.get("hints")
        return [path.stem] if path and path.stem in recordings_in(path) else None


def _is_value(argument: object) -> bool:
    """Whether it is given as such, and not as a file."""
    return not isinstance(argument, str | PathLike | None)
