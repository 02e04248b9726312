"""The settings of `auto`, which configs/auto.yaml explains."""

from typing import Annotated

import msgspec

from bss_cli.config import Fraction, NonNegative, Settings
from bss_cli.core.problem import MethodConfig, Stage


class Starts(Settings, frozen=True):
    always: list[Stage]
    two_sources: list[Stage]
    music: list[Stage]

    @property
    def all(self) -> list[Stage]:
        return [*self.always, *self.two_sources, *self.music]


class Thresholds(Settings, frozen=True):
    may_move: float
    motion: float
    may_be_noisy: float
    noisy: float
    tonality: float
    closeness_db: float
    turn_taking: Fraction
    good_db: float


class Config(MethodConfig, frozen=True):
    thresholds: Thresholds
    with_filters: Stage
    close: Stage | None
    conversation: Stage | None
    moving: Stage | None
    noisy: Stage | None
    starts: Starts
    start_bandwidth: Annotated[float, msgspec.Meta(ge=500)] | None
    polish: Stage
    temperature: NonNegative
    window_growth: Annotated[float, msgspec.Meta(ge=0.25, le=4)]
    refinements: list[Stage]
    refining_bandwidth: Annotated[float, msgspec.Meta(ge=500)] | None

    def as_stage(self) -> Stage:
        asdict = msgspec.structs.asdict
        groups = {"thresholds": asdict(self.thresholds), "starts": asdict(self.starts)}
        return {"method": "auto"} | asdict(self) | groups

    def __post_init__(self) -> None:
        windowed, refining = [*self.starts.all, self.polish], [self.polish, *self.refinements]
        if not self.starts.all:
            raise ValueError("'starts' is empty; list at least one method")
        named = [
            *windowed,
            *refining,
            self.with_filters,
            self.close,
            self.conversation,
            self.moving,
            self.noisy,
        ]
        if any(stage is not None and "method" not in stage for stage in named):
            raise ValueError("a stage names no method; write it as {method: NAME}")
        for stage in windowed:
            if "stft" not in stage:
                raise ValueError(f"{stage['method']} has no window, so it cannot be a start or the polish")
        for stage in refining:
            if "start" not in stage:
                raise ValueError(f"{stage['method']} takes no start, so it cannot refine a result")
