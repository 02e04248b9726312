"""The description of a room to simulate. Lengths are in metres, times in seconds and angles in degrees."""

import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from bss_cli.arrays import Real
from bss_cli.config import (
    CONFIG_FOLDER,
    Fraction,
    NonNegative,
    Positive,
    Settings,
    check,
    merge,
    parse_assignment,
    read_yaml,
    suggest,
)
from bss_cli.errors import ConfigError
from bss_cli.evaluation.simulation.dynamics import Dynamics
from bss_cli.evaluation.simulation.events import Fault, course

SCENE_FOLDER = CONFIG_FOLDER / "scenes"
MIN_DISTANCE = 0.02
EARLY_SECONDS = 0.05  # Reflections that come this soon help a listener, and later ones blur speech.
# Between the responses of a moving source: half a wavelength at 8.5 kHz, so cross-fades colour little.
PATH_STEP = 0.02
MAX_PATH_POINTS = 5000
MIN_STAY = 0.1

Point = tuple[float, float, float]
Side = Annotated[float, msgspec.Meta(ge=1, le=100)]
Decibels = Annotated[float, msgspec.Meta(ge=-100, le=100)]
TurnSeconds = Annotated[float, msgspec.Meta(ge=0.2, le=600)]


class Bearing(Settings, frozen=True):
    """A place seen from the microphones' centre, at their height. Azimuth 0 is along y, and 90 along x."""

    azimuth: float
    distance: Positive


class Array(Settings, frozen=True, omit_defaults=True):
    """Evenly spaced microphones: along x if they have a `spacing`, and in a level ring if a `radius`."""

    centre: Point
    count: Annotated[int, msgspec.Meta(ge=1, le=16)]
    spacing: Positive | None = None
    radius: Positive | None = None

    def __post_init__(self) -> None:
        if (self.spacing is None) == (self.radius is None):
            raise ValueError("give either a spacing for a line or a radius for a ring")

    def positions(self) -> Real:
        """(microphones, 3)"""
        steps = np.arange(self.count)
        if self.spacing:
            offsets = np.outer((steps - (self.count - 1) / 2) * self.spacing, [1, 0, 0])
        else:
            angles = 2 * np.pi * steps / self.count
            offsets = np.stack([np.sin(angles), np.cos(angles), 0 * angles], axis=1) * (self.radius or 0)
        return np.array(self.centre) + offsets


class Room(Settings, frozen=True):
    size: tuple[Side, Side, Side]
    rt60: Annotated[float, msgspec.Meta(ge=0, le=5)]
    absorption: Literal["fitted", "sabine"] = "fitted"


class Move(Settings, frozen=True):
    at: Positive
    position: Point | Bearing


class Source(Settings, frozen=True):
    position: Point | Bearing | None = None
    path: Annotated[list[Point | Bearing], msgspec.Meta(min_length=2)] | None = None
    level: Decibels = 0
    active: Annotated[list[tuple[NonNegative, Positive]], msgspec.Meta(min_length=1)] | None = None
    moves: tuple[Move, ...] = ()
    sway: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0

    def __post_init__(self) -> None:
        if (self.position is None) == (self.path is None):
            raise ValueError("give either a position or a path")
        if self.path and (self.moves or self.sway):
            raise ValueError("moves and sway start from a position; remove them or the path")
        spans = self.active or []
        if any(a > b for a, b in itertools.pairwise(itertools.chain(*spans))) or any(
            a == b for a, b in spans
        ):
            raise ValueError("the active spans must be [start, end] in rising order")


class Conversation(Settings, frozen=True):
    turn: tuple[TurnSeconds, TurnSeconds] = (2, 5)  # The range that a turn's length is drawn from.
    overlap: Fraction = 0.4  # The share of the turns that cut in.
    level_spread: Annotated[float, msgspec.Meta(ge=0, le=40)] = 0  # Levels are drawn within this, up or down.
    rare: tuple[Annotated[int, msgspec.Meta(ge=1, le=16)], ...] = ()  # Sources that speak only twice.
    brief: tuple[Annotated[int, msgspec.Meta(ge=1, le=16)], ...] = ()  # Those that say only four words.
    assent: Fraction = 0  # The share of the turns during which someone else murmurs.

    def __post_init__(self) -> None:
        if self.turn[0] > self.turn[1]:
            raise ValueError("the turn must be [shortest, longest]")


class Noise(Settings, frozen=True):
    snr: Decibels
    kind: Literal["steady", "murmur", "traffic", "clatter", "music", "hum", "wind"] = "steady"
    position: Point | Bearing | None = None  # Without one, it comes from all round.
    start: NonNegative = 0

    def __post_init__(self) -> None:
        if self.kind == "wind" and self.position is not None:
            raise ValueError("wind is made at the microphones; remove its position")


class Scene(Settings, frozen=True):
    room: Room
    microphones: Annotated[list[Point], msgspec.Meta(min_length=1, max_length=16)] | Array
    sources: Annotated[list[Source], msgspec.Meta(min_length=1, max_length=16)]
    rate: Annotated[int, msgspec.Meta(ge=4000, le=192_000)]
    seconds: Annotated[float, msgspec.Meta(ge=0.1, le=3600)] | None = None
    snr: Decibels | None = None
    conversation: Conversation | None = None
    noise: Noise | list[Noise] | None = None
    early: Annotated[float, msgspec.Meta(ge=0.001, le=1)] | None = None  # Seconds after the direct sound.
    faults: tuple[Fault, ...] = ()
    dynamics: tuple[Dynamics | None, ...] = ()  # For each channel in turn.

    def __post_init__(self) -> None:
        if self.conversation and any(source.active for source in self.sources):
            raise ValueError("a conversation draws its own turns; remove it or the sources' active spans")
        microphones = self.microphone_positions()
        if any(max(fault.channels) > len(microphones) for fault in self.faults):
            raise ValueError(f"a fault names a channel past the last, {len(microphones)}")
        if self.dynamics and len(self.dynamics) != len(microphones):
            raise ValueError(f"dynamics needs {len(microphones)} entries; give null for a plain channel")
        for k, position in enumerate(microphones, 1):
            self._check_inside(position[None], f"microphone {k}")
        paths = {f"source {k}": self.trajectory(source)[1] for k, source in enumerate(self.sources, 1)}
        for k, noise in enumerate(self.noises, 1):
            if noise.position is not None:
                paths[f"noise {k}"] = self.locate(noise.position)[None]
        for name, positions in paths.items():
            self._check_inside(positions, name)
            if np.linalg.norm(positions[:, None] - microphones, axis=-1).min() < MIN_DISTANCE:
                raise ValueError(f"{name} comes within {MIN_DISTANCE} m of a microphone; move it away")

    @property
    def noises(self) -> list[Noise]:
        return [self.noise] if isinstance(self.noise, Noise) else self.noise or []

    def _check_inside(self, positions: Real, name: str) -> None:
        outside = ((positions <= 0) | (positions >= self.room.size)).any(axis=1)
        if outside.any():
            raise ValueError(
                f"{name} is outside the room at {positions[outside][0].round(2).tolist()}; "
                f"keep it between [0, 0, 0] and {list(self.room.size)}"
            )

    def microphone_positions(self) -> Real:
        """(microphones, 3)"""
        return (
            self.microphones.positions()
            if isinstance(self.microphones, Array)
            else np.array(self.microphones)
        )

    def trajectory(self, source: Source) -> tuple[Real, Real]:
        """Moments from 0 to 1, and the source's positions (moments, 3) then. A fixed source has one."""
        if source.position is not None:
            return self._seated(source, source.position)
        legs = list(itertools.pairwise(source.path or []))
        moments, positions = [0.0], [self.locate(legs[0][0])]
        for index, (start, end) in enumerate(legs):
            outline = self._between(start, end, np.linspace(0, 1, 101))
            n_steps = max(1, math.ceil(np.linalg.norm(np.diff(outline, axis=0), axis=1).sum() / PATH_STEP))
            if len(moments) + n_steps > MAX_PATH_POINTS:
                raise ValueError(f"a path is longer than {MAX_PATH_POINTS * PATH_STEP:g} m; shorten it")
            shares = np.linspace(0, 1, n_steps + 1)[1:]
            moments.extend((index + shares) / len(legs))
            positions.extend(self._between(start, end, shares))
        return np.array(moments), np.array(positions)

    def _seated(self, source: Source, first: Point | Bearing) -> tuple[Real, Real]:
        if not (source.moves or source.sway):
            return np.zeros(1), self.locate(first)[None]
        changes = [move.at for move in source.moves]
        if not self.seconds or np.diff([0, *changes, self.seconds]).min() < MIN_STAY:
            raise ValueError(
                f"moves and sway need the scene's seconds, and {MIN_STAY} s or more in each seat"
            )
        seats = [self.locate(place) for place in (first, *(move.position for move in source.moves))]
        return course(seats, changes, self.seconds, source.sway, PATH_STEP)

    def _between(self, start: Point | Bearing, end: Point | Bearing, shares: Real) -> Real:
        """An arc between two bearings, and otherwise a straight line."""
        if isinstance(start, Bearing) and isinstance(end, Bearing):
            azimuths = start.azimuth + shares * (end.azimuth - start.azimuth)
            distances = start.distance + shares * (end.distance - start.distance)
            return np.array([self.locate(Bearing(*pair)) for pair in zip(azimuths, distances, strict=True)])
        return np.outer(1 - shares, self.locate(start)) + np.outer(shares, self.locate(end))

    def locate(self, place: Point | Bearing) -> Real:
        if not isinstance(place, Bearing):
            return np.array(place)
        angle = math.radians(place.azimuth)
        offset = place.distance * np.array([math.sin(angle), math.cos(angle), 0])
        return self.microphone_positions().mean(axis=0) + offset


def find_scene(name: str) -> Path:
    """A YAML file, or a bundled scene by name."""
    bundled = {path.stem: path for path in sorted(SCENE_FOLDER.glob("*.yaml"))}
    if Path(name).is_file():
        return Path(name)
    if name not in bundled:
        raise ConfigError(f"{name} is neither a file nor a bundled scene. {suggest(name, bundled)}")
    return bundled[name]


def load_scene(path: Path, assignments: Iterable[str] = (), n_sources: int | None = None) -> Scene:
    """Read a scene, lay `KEY=VALUE` changes over it, and keep its first `n_sources` sources."""
    values = read_yaml(path)
    if not values.keys() & set(Scene.__struct_fields__):
        raise ConfigError(f"{path} is not a scene. `bss simulate --show hva` prints an example.")
    for assignment in assignments:
        values = merge(values, parse_assignment(assignment))
    scene = check(values, Scene, str(path))
    if n_sources is not None and n_sources > len(scene.sources):
        raise ConfigError(f"{path} places {len(scene.sources)} sources, not {n_sources}. Lower --sources.")
    return msgspec.structs.replace(scene, sources=scene.sources[:n_sources])
