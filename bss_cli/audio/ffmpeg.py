"""Decoding through PyAV: m4a, video, and the FLACs that libsndfile refuses."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording, spool
from bss_cli.errors import BssError, import_extra


def decode_with_av(file: IO[bytes], stack: ExitStack, warn: Callable[[str], None]) -> Recording:
    """The first audio stream of `file`. Damaged packets are skipped, with a warning."""
    av = import_extra("av", "av", "this is not audio that libsndfile reads. If it is m4a or video, it")
    try:
        # With no protocol allowed, a playlist posing as audio cannot open other files or addresses.
        container = stack.enter_context(av.open(file, "r", options={"protocol_whitelist": "none"}))
    except (av.FFmpegError, OSError) as error:
        raise BssError("not audio in a known format, or its header is damaged. Convert it to WAV.") from error
    if not container.streams.audio or not container.streams.audio[0].codec_context:
        raise BssError("there is no audio stream that can be decoded. Convert it to WAV.")
    if len(container.streams.audio) > 1:
        warn(f"only the first of {len(container.streams.audio)} audio streams is used")
    stream = container.streams.audio[0]
    to_float = av.AudioResampler(format="fltp", rate=stream.rate)
    n_damaged = 0

    def pieces() -> Iterator[Real]:
        nonlocal n_damaged
        for packet in container.demux(stream):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                n_damaged += 1
                continue
            yield from (piece.to_ndarray() for frame in frames for piece in to_float.resample(frame))
        yield from (piece.to_ndarray() for piece in to_float.resample(None))

    try:
        recording = spool(pieces(), stream.rate, stack)
    except (av.FFmpegError, ValueError) as error:
        raise BssError("the stream is damaged or changes format midway. Convert it to WAV.") from error
    stated_seconds = float((stream.duration or 0) * stream.time_base)
    if n_damaged or recording.n_samples < (0.99 * stated_seconds - 0.2) * stream.rate:
        warn(f"the file is damaged or truncated: {recording.n_samples / stream.rate:.1f} s could be decoded")
    return recording
