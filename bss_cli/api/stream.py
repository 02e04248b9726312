"""Separation block by block, as a caller sees it."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bss_cli.analysis.live_turns import Event
from bss_cli.api.arguments import as_whole
from bss_cli.api.model import Model
from bss_cli.api.running import File
from bss_cli.arrays import Real
from bss_cli.config import read_yaml
from bss_cli.errors import BssError
from bss_cli.live.engine import Engine
from bss_cli.live.rehearsal import rehearse_once
from bss_cli.live.request import flags, make_request


class Stream:
    """Separates sound while it arrives, as `bss stream` does.

    The blocks that `process` and `flush` return are, end to end, as long as the input and in step with it.
    They do not depend on how the input was cut.

    Args:
        rate: The sample rate in Hz.
        n_channels: 2 to 16.
        method: "meeting", "close-mic", "noisy" or "auxiva". By default "meeting", or "noisy" for one talker.
        n_sources: How many channels come out. By default as many as go in, or as the model has.
        latency: The most by which the output may trail the input, such as "250ms" or "1s".
        denoise: Keep background noise out of the sources. By default all but "auxiva" do.
        dereverb: Keep late reverberation out of them.
        model: One to go on from, or its file.
        config: Settings that replace the method's defaults, nested or with dotted keys, or a YAML file.

    Attributes:
        n_sources: As settled.
        latency: In seconds. It may be less than was allowed.
        hop: Output comes each time so many samples have gone in.

    Raises:
        BssError: With the cause and the remedy, if the settings cannot be used.
    """

    def __init__(
        self,
        rate: int,
        n_channels: int,
        method: str | None = None,
        *,
        n_sources: int | None = None,
        latency: str | None = None,
        denoise: bool | None = None,
        dereverb: bool | None = None,
        model: Model | File | None = None,
        config: Mapping[str, Any] | File | None = None,
    ) -> None:
        fitted, file = (model._fitted, None) if isinstance(model, Model) else (None, model)
        request = make_request(
            method,
            config if isinstance(config, Mapping) else read_yaml(Path(config)) if config else {},
            flags(latency=latency, denoise=denoise, dereverb=dereverb, model=file),
            n_sources=None if n_sources is None else as_whole(n_sources, "n_sources"),
            fitted=fitted,
        )
        layout = as_whole(rate, "rate"), as_whole(n_channels, "n_channels")
        self._engine = engine = Engine(request, *layout, lambda message: warnings.warn(message, stacklevel=2))
        rehearse_once(request.method, dereverb=request.settings.dereverb)
        self.method, self.rate, self.n_channels = request.method, engine.rate, engine.n_channels
        self.n_sources, self.hop = engine.n_sources, engine.framing.hop
        self.latency = engine.framing.span / engine.rate

    def process(self, block: ArrayLike) -> Real:
        """Take any number of (samples, channels), and give the (samples, sources) that are ready."""
        audio = np.asarray(block)
        if audio.dtype.kind not in "fiu" or audio.shape[1:] != (self.n_channels,):
            raise BssError(
                f"a block must be real numbers shaped (samples, {self.n_channels}), "
                f"not {audio.dtype} {audio.shape}."
            )
        with np.errstate(over="ignore"):
            audio = audio.T.astype(np.float32)
        return self._engine.push(audio).T

    def flush(self) -> Real:
        """End the stream, and give the samples that it still holds."""
        rest = self._engine.finish().T
        self._engine.close()
        return rest

    def events(self) -> list[Event]:
        """Each (kind, source, time) since the last call: "start" or "stop", counted from 0, in seconds."""
        return self._engine.take_events()

    def model(self) -> Model:
        """What has been learnt so far."""
        return Model(self._engine.fitted())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._engine.close()
