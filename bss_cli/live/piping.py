"""Running a stream from standard input, until it ends or is told to."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from bss_cli.arrays import Real
from bss_cli.audio.live_wav import Read, WavReader
from bss_cli.audio.raw import RawLayout
from bss_cli.errors import BssError
from bss_cli.live import outputs
from bss_cli.live.engine import Engine
from bss_cli.live.ports import Ports
from bss_cli.live.rehearsal import rehearse_once
from bss_cli.live.request import StreamRequest
from bss_cli.messages import log
from bss_cli.separation.fitted import check_can_save

_PACE_SECONDS = 5  # Of sound, over which the machine's pace is judged.
_REMINDER_SECONDS = 60


@dataclass(frozen=True)
class Pipework:
    """What is connected to a stream."""

    raw: RawLayout | None = None  # Of the input, unless it is WAV.
    channels: tuple[int, ...] | None = None  # Counted from 1.
    to_pipe: bool = True
    folder: Path | None = None
    events: Path | None = None
    model_file: Path | None = None

    def check(self) -> None:
        """Refuse now what could not be kept later."""
        if self.folder:
            outputs.check_folder(self.folder)
        if self.events:
            outputs.check_events_file(self.events)
        if self.model_file:
            check_can_save(self.model_file)
            self.model_file.parent.mkdir(parents=True, exist_ok=True)


def run_stream(request: StreamRequest, pipework: Pipework) -> None:
    pipework.check()
    rehearse_once(request.method, dereverb=request.settings.dereverb)
    ports = Ports()
    with ports.stopping_on_signals(), ExitStack() as stack:
        try:
            layout, read = _open_input(ports, pipework.raw)
            numbers = _numbers(pipework.channels, layout.n_channels)
            engine = stack.enter_context(closing(Engine(request, layout.rate, len(numbers), _warn, numbers)))
        except BssError as error:
            if ports.is_stopped:
                return
            raise type(error)(f"standard input: {error}") from error
        deliver = _connect(engine, ports, pipework, layout, stack)
        log.info(
            "%s: %d channels at %d Hz in, %d out, within %.0f ms",
            *(request.method, engine.n_channels, layout.rate, engine.n_sources),
            1000 * engine.framing.span / layout.rate,
        )
        if pipework.model_file:
            stack.callback(lambda path: engine.fitted().save(path), pipework.model_file)
        stack.callback(lambda: deliver(engine.finish()))

        pace, rows = Pace(engine.framing.hop / layout.rate), [number - 1 for number in numbers]
        while ports.has_reader and (data := read(engine.n_wanted * layout.step)):
            if n_odd := len(data) % layout.step:
                _warn(f"it ends within a sample, whose {n_odd} byte(s) are left out")
            began = time.perf_counter()
            sources = engine.push(layout.decode(data[: len(data) - n_odd])[rows])
            pace.note(time.perf_counter() - began)
            deliver(sources)


def _warn(message: str) -> None:
    log.warning("standard input: %s", message)


def _open_input(ports: Ports, raw: RawLayout | None) -> tuple[RawLayout, Read]:
    if raw:
        return raw, ports.read
    wav = WavReader(ports.read)
    return wav.layout, wav.read


def _numbers(channels: tuple[int, ...] | None, n_channels: int) -> tuple[int, ...]:
    if channels and max(channels) > n_channels:
        raise BssError(f"there is no channel {max(channels)}. Give --channels from 1 to {n_channels}.")
    return channels or tuple(range(1, n_channels + 1))


def _connect(
    engine: Engine, ports: Ports, pipework: Pipework, layout: RawLayout, stack: ExitStack
) -> Callable[[Real], None]:
    """What hands the sources to every output. The files come first, as a reader may stall."""
    sinks: list[Callable[[Real], None]] = []
    file = pipework.events and outputs.open_events(pipework.events, stack)
    if pipework.folder:
        sinks.append(outputs.Tracks(pipework.folder, engine.n_sources, engine.rate, stack).write)
    if pipework.to_pipe:
        pipe = outputs.PipeOutput(ports, layout.answer(engine.n_sources), as_wav=not pipework.raw)
        sinks.append(stack.enter_context(closing(pipe)).write)

    def deliver(sources: Real) -> None:
        if (events := engine.take_events()) and file:
            outputs.write_events(file, events, engine.names)
        for sink in sinks:
            sink(sources)

    return deliver


class Pace:
    """Warns while the work on the hops takes longer than they last. Waits for the pipes do not count."""

    def __init__(self, hop_seconds: float) -> None:
        self._hop_seconds, self._quiet_until, self._now = hop_seconds, 0.0, 0.0
        self._spent: deque[float] = deque(maxlen=max(round(_PACE_SECONDS / hop_seconds), 1))

    def note(self, seconds: float) -> None:
        self._spent.append(seconds)
        self._now += self._hop_seconds
        load = sum(self._spent) / _PACE_SECONDS
        if load > 1 and self._now >= self._quiet_until:
            self._quiet_until = self._now + _REMINDER_SECONDS
            log.warning(
                "this machine cannot keep up: a second of sound takes it %.1f s, so the output is falling "
                "behind. Raise --latency, or use fewer --channels or a lower rate.",
                sum(self._spent) / (len(self._spent) * self._hop_seconds),
            )
