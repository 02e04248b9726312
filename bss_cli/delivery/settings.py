"""What can be asked of an export and of a transcript. A field is a flag, a YAML key and a Python argument."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from bss_cli.errors import ConfigError

Number = Annotated[int, Meta(ge=1)]


class Cast(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Whose the tracks are, and where they are heard."""

    join: tuple[tuple[Number, ...], ...] = ()  # Groups of sources that are one person.
    names: tuple[str, ...] = ()  # One for each track that joining leaves. An empty one changes nothing.
    ref_mic: Number | None = None

    def __post_init__(self) -> None:
        joined = [source for group in self.join for source in group]
        if len(set(joined)) < len(joined) or any(len(group) < 2 for group in self.join):
            raise ConfigError("--join takes two or more tracks, such as 2,5, and each track only once.")
        given = [name.strip() for name in self.names if name.strip()]
        if twice := [name for name in given if given.count(name) > 1]:
            raise ConfigError(f"--names has '{twice[0]}' twice. If two tracks are one person, use --join.")


class ExportSettings(Cast, frozen=True):
    format: Literal["wav", "flac", "mp3", "aac", "opus"] = "wav"
    bits: Literal[16, 24, "16", "24", "float"] | None = None
    bitrate: Annotated[int, Meta(ge=16, le=256)] | None = None  # kbit/s
    rate: Annotated[int, Meta(ge=8000, le=192_000)] | None = None
    stereo: bool = False
    loudness: Annotated[float, Meta(ge=-60, le=-5)] | None = None  # LUFS
    mixdown: bool = False
    video: bool = False
    picture: str | None = None  # The video file, if it is not where the result says.
    segments: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        is_lossless = self.format in ("wav", "flac")
        if self.bits and not is_lossless:
            raise ConfigError(f"--bits is for wav and flac. For {self.format}, give --bitrate.")
        if self.bitrate and is_lossless:
            raise ConfigError(f"--bitrate is for mp3, aac and opus. For {self.format}, give --bits.")
        if self.stereo and self.ref_mic:
            raise ConfigError("--stereo keeps both microphones, and --ref-mic one. Drop either.")
        if self.picture and not self.video:
            raise ConfigError("--picture names the input of --video. Add that.")


class TranscriptSettings(Cast, frozen=True):
    model: str = "small"  # The smallest Whisper that serves for most languages.
    language: str | None = None
