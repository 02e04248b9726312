"""Decoding the packets of one stream with PyAV, whatever state they are in."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import av
import numpy as np

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.audio.timeline import Timeline

_ZERO_AND_FULL_SCALE = {"u8": (128, 2**7), "s16": (0, 2**15), "s32": (0, 2**31)}
_MP3_KILOBITS = (  # MPEG-2 and 2.5, then MPEG-1, by the index in a frame's header.
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
)


class Decoder:
    """One stream's packets, decoded onto its timeline."""

    def __init__(self, stream: Any, timeline: Timeline, *, has_timestamps: bool) -> None:
        self.stream, self.timeline = stream, timeline
        self._has_timestamps = has_timestamps
        self._clock = self._frame_seconds = 0.0  # They stand in for timestamps.
        self._n_damaged = self._n_trailing = 0  # Damaged packets: all, and those since the last good one.
        self._last: Any = None  # Packet
        self._smallest = math.inf  # Bytes, of the packets before it.
        self.n_bytes = 0
        self._format: tuple[Any, ...] = ()
        self._converter: Any = None

    def decode(self, packet: Any) -> None:
        if self.stream.codec_context.name.startswith("mp") and not bytes(packet).strip(b"\0"):
            return  # MPEG audio may be followed by padding.
        if self._last is not None:
            self._smallest = min(self._smallest, self._last.size)
        self._last = packet
        self.n_bytes += packet.size
        try:
            frames = self.stream.codec_context.decode(packet)
        except av.FFmpegError:
            self._n_damaged += 1
            self._n_trailing += 1
            self._clock += self._frame_seconds
            return
        self._n_trailing = 0
        self._place(frames)

    def finish(self, warn: Callable[[str], None]) -> Recording | None:
        with suppress(av.FFmpegError):
            self._place(self.stream.codec_context.decode(None))
        if self._n_damaged > min(self._n_trailing, 1):  # A single one at the end is a cut.
            warn(f"the file is damaged: {self._n_damaged} of its packets could not be decoded")
        return self.timeline.finish()

    @property
    def ends_badly(self) -> bool:
        """Whether the last packet is incomplete, which not every decoder minds."""
        last, codec = self._last, self.stream.codec_context.name
        if self._n_trailing:
            return True
        if codec.startswith("mp3"):
            head = bytes(last).ljust(3, b"\0")
            is_mpeg_1 = head[1] >> 3 & 1
            kilobits = _MP3_KILOBITS[is_mpeg_1][head[2] >> 4]
            return last.size < int(125 * kilobits * self._frame_seconds) - 1
        if codec.startswith(("mp2", "ac3", "eac3", "dca")):  # Their frames differ by a word of padding.
            return last.size + 2 < self._smallest < math.inf and self.stream.profile in (None, "DTS")
        return last.is_corrupt and self.stream.container.format.name not in ("wav", "w64", "caf")

    def _place(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            timestamp: float | None = self._clock
            if self._has_timestamps:
                timestamp = None if frame.pts is None else float(frame.pts * self.stream.time_base)
            self._frame_seconds = frame.samples / frame.sample_rate
            self._clock += self._frame_seconds
            for piece in self._to_arrays(frame):
                self.timeline.add(piece, frame.sample_rate, timestamp)

    def _to_arrays(self, frame: Any) -> Iterator[Real]:
        """(channels, samples) in float. PyAV crashes on 8 planes and refuses 64-bit integers as they are."""
        n_channels, frames = frame.layout.nb_channels, [frame]
        if (frame.format.is_planar and n_channels >= 8) or frame.format.name.startswith("s64"):
            if (current := (frame.format.name, frame.layout.name, frame.sample_rate)) != self._format:
                self._format, self._converter = current, av.AudioResampler(format="flt")
            frame.pts = None
            frames = self._converter.resample(frame)
        for one in frames:
            zero, full_scale = _ZERO_AND_FULL_SCALE.get(one.format.name.removesuffix("p"), (0, 1))
            values = (one.to_ndarray().astype(np.float32) - zero) / np.float32(full_scale)
            yield values if one.format.is_planar else values.reshape(-1, n_channels).T
