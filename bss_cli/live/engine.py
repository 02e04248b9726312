"""One stream: chunks of any size go in, and as much of the sources as is ready comes out."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bss_cli.analysis.live_turns import Event, TurnWatcher
from bss_cli.arrays import Real, f32
from bss_cli.core.live import Feed
from bss_cli.errors import BssError
from bss_cli.live.mending import Mender
from bss_cli.live.request import StreamRequest
from bss_cli.live.reverberation import Dryer
from bss_cli.methods import live, registry
from bss_cli.separation.fitted import Fitted
from bss_cli.separation.request import resolve_config, switches
from bss_cli.turns import unnamed


class Engine:
    """The input is cut into the method's hops, so the output does not depend on how it was cut before."""

    def __init__(
        self,
        request: StreamRequest,
        rate: int,
        n_channels: int,
        warn: Callable[[str], None],
        numbers: Sequence[int] = (),
    ) -> None:
        """`numbers` are the channels as the user counts them, if not from 1 up."""
        self.request, self.rate, self.n_channels = request, rate, n_channels
        self._usable, settings, fitted = request.usable(rate, n_channels), request.settings, request.fitted
        self.n_sources = request.count(len(self._usable))
        names = (fitted and fitted.names) or []
        self.names = [*names, *map(unnamed, range(len(names), self.n_sources))]
        self._tutor = ThreadPoolExecutor(1, "bss-lessons")
        self._feed = feed = Feed(
            rate,
            len(self._usable),
            self.n_sources,
            request.latency_at(rate),
            min(settings.bandwidth, fitted.bandwidth_at(rate) if fitted else np.inf),
            settings.denoise,
            self._tutor,
            fitted.model if fitted else None,
            fitted.rate if fitted else rate,
            warn,
        )
        self._method = live.begin(request.method, feed, request.config)
        self.framing = framing = self._method.framing
        self._mender = Mender(framing, [numbers[k] if numbers else k + 1 for k in self._usable], warn)
        self._dryer = Dryer(feed, framing, settings.dereverberation) if settings.dereverb else None
        self._watcher = TurnWatcher(self.n_sources, rate)
        self._has_own_microphones = registry.find(request.method).traits.at_own_microphones
        self._held = np.zeros((feed.n_channels, 0), f32)
        self.n_in, self._n_made = 0, -framing.delay
        self._events: list[Event] = []
        self.has_ended = False

    @property
    def n_wanted(self) -> int:
        """How many more samples it takes for some output."""
        return self.framing.hop - self._held.shape[1]

    def push(self, audio: Real) -> Real:
        """(channels, samples) to (sources, samples)."""
        if self.has_ended:
            raise BssError("the stream has ended. Begin another, perhaps from this one's model.")
        self.n_in += audio.shape[1]
        held, hop = np.hstack([self._held, audio[self._usable]], dtype=f32), self.framing.hop
        n_whole = held.shape[1] // hop * hop
        self._held = held[:, n_whole:].copy()
        return self._joined(
            [self._step(self._mended(held[:, at : at + hop])) for at in range(0, n_whole, hop)]
        )

    def finish(self) -> Real:
        """The rest of the output, which is then as long as the input."""
        parts, last, hop = [], self._held, self.framing.hop
        if not self.has_ended:
            self.has_ended = True
            if n_held := last.shape[1]:  # Zeros would be a step, beside an offset.
                last = self._mended(np.pad(last, ((0, 0), (0, hop - n_held)), "edge"))[:, :n_held]
            while self._n_made < self.n_in:
                parts.append(self._step(np.pad(last, ((0, 0), (0, hop - last.shape[1])))))
                last = last[:, :0]
            self._events += self._watcher.finish()
        return self._joined(parts)

    def take_events(self) -> list[Event]:
        """Those since the last call."""
        events, self._events = self._events, []
        return events

    def fitted(self) -> Fitted:
        """What has been learnt so far, for the channels that work."""
        alive, request = self._mender.alive, self.request
        if (model := self._method.model(alive)) is None:
            raise BssError(
                "nothing has been learnt yet, so there is no model. Give it some seconds of speech."
            )
        usable = np.array(self._usable)[alive].tolist()
        bandwidth = np.inf if self._has_own_microphones else self._feed.bandwidth
        asked = switches(denoise=request.settings.denoise, dereverb=request.settings.dereverb)
        return Fitted(
            model,
            resolve_config(request.method, asked),
            self.rate,
            bandwidth if bandwidth < self.rate / 2 else None,
            usable,
            np.eye(self.n_channels, dtype=f32)[:, usable],
            self.n_sources,
            self.names if request.fitted and request.fitted.names else None,
            registry.find(request.method).traits.finds_talkers,
        )

    def close(self) -> None:
        self._tutor.shutdown()

    def _mended(self, block: Real) -> Real:
        return self._mender.mend(block, may_be_gated=self._has_own_microphones)

    def _step(self, block: Real) -> Real:
        alive = self._mender.alive
        sources = self._method.step(self._dryer.dry(block, alive) if self._dryer else block, alive)
        first, self._n_made = self._n_made, self._n_made + self.framing.hop
        sources = sources[:, max(-first, 0) : max(self.n_in - first, 0)]
        self._events += self._watcher.hear(sources)
        return sources

    def _joined(self, parts: list[Real]) -> Real:
        return np.hstack([np.zeros((self.n_sources, 0), f32), *parts], dtype=f32)
