"""The files of one export: tracks, a mixdown, a video, a file per turn, and the transcript."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bss_cli.audio.recording import Recording
from bss_cli.delivery.balance import balanced, find_voices
from bss_cli.delivery.encoding import Codec, Form
from bss_cli.delivery.loudness import Profile, survey
from bss_cli.delivery.mastering import PEAK_LIMIT_DB, Master, write_levelled
from bss_cli.delivery.names import distinct, file_stem, printable
from bss_cli.delivery.picture import find_pictures
from bss_cli.delivery.result import Stored
from bss_cli.delivery.segments import Utterance, write_segments
from bss_cli.delivery.settings import ExportSettings
from bss_cli.delivery.signals import at_rate, mixed
from bss_cli.delivery.talkers import Talker, find_turns, open_talkers
from bss_cli.delivery.transcript import Line, as_srt, write_transcript
from bss_cli.delivery.video import Video
from bss_cli.errors import ConfigError

_MIXDOWN = "mixdown"


class _Mix(NamedTuple):
    audio: Recording
    loudness: float  # That it is to have.
    sources: list[int]


@dataclass
class Export:
    """Writes into `folder`, and notes what it has made."""

    result: Stored
    settings: ExportSettings
    folder: Path
    progress: Callable[[int, int], None]
    n_files: int = 0  # Of sound or video, that are to be written.
    tracks: list[dict[str, Any]] = field(default_factory=list)
    utterances: list[Utterance] = field(default_factory=list)

    def write(self, transcript: Sequence[Line] | None) -> None:
        result, settings, form = self.result, self.settings, form_of(self.settings)
        videos = [Video(one) for one in find_pictures(result, settings.picture)] if settings.video else []
        with ExitStack() as stack:
            talkers = open_talkers(result, settings, stack, stereo=settings.stereo)
            self.n_files = len(talkers) + settings.mixdown + len(videos)
            self.progress(0, self.n_files)
            lines = None if transcript is None else _renamed(transcript, talkers)
            rate = settings.rate or talkers[0].audio.rate
            rate = form.codec.rate_for(rate) if form.codec else rate
            tracks = [at_rate(talker.audio, rate) for talker in talkers]
            profiles = [survey(track) for track in tracks]
            voices = find_voices(profiles)

            finished = self._write_tracks(form, talkers, tracks, profiles, voices)
            if settings.mixdown or videos:
                mix = self._mix(talkers, profiles, voices)
                if settings.mixdown:
                    self._write_mixdown(form, mix, rate)
                stems = distinct((file_stem(video.picture.path.stem) for video in videos), ["transcript"])
                for video, stem in zip(videos, stems, strict=True):
                    self._write_video(self.folder / f"{stem}{video.suffix}", video, mix, lines or ())
            if settings.segments:
                turns = find_turns(result, talkers)
                self.utterances = write_segments(self.folder, result.name, finished, turns, lines)
                if not self.utterances:
                    result.warn("nobody speaks in it, so there are no segments")
            if lines is not None:
                write_transcript(self.folder, lines, result.name)

    def _write_tracks(
        self,
        form: Form,
        talkers: Sequence[Talker],
        tracks: Sequence[Recording],
        profiles: Sequence[Profile],
        voices: Sequence[bool],
    ) -> list[Talker]:
        """Returns the talkers with their audio as it was written."""
        loudness = self.settings.loudness
        gain = 1.0 if loudness is not None else self._safe_gain(form, max(one.peak for one in profiles))
        stems = distinct((file_stem(talker.name) for talker in talkers), [_MIXDOWN])
        finished = []
        for talker, stem, track, profile, is_voice in zip(
            talkers, stems, tracks, profiles, voices, strict=True
        ):
            path = self.folder / f"{stem}{form.suffix}"
            if stem != talker.name:
                self.result.note(f"the track of '{talker.name}' is named {path.name}")
            if loudness is not None and not is_voice:
                self.result.warn(
                    f"{path.name} is silent, or holds only what the others leave, so it is not lifted"
                )
            write = partial(form.write, path, title=talker.name)
            master = self._finish(
                path, write, track, profile, loudness if is_voice else None, form.codec, gain
            )
            self._record(path, master, talker.name, talker.sources)
            finished.append(replace(talker, audio=master.audio))
        return finished

    def _mix(self, talkers: Sequence[Talker], profiles: Sequence[Profile], voices: Sequence[bool]) -> _Mix:
        """Unless a loudness is asked for, it is to have that of the voices as they were recorded."""
        own = [k for k, talker in enumerate(talkers) if not talker.is_spare]
        tracks, loudness = [talkers[k].audio for k in own], self.settings.loudness
        return _Mix(
            balanced(tracks, [profiles[k] for k in own], [voices[k] for k in own]),
            survey(mixed(tracks)).loudness() if loudness is None else loudness,
            sorted(source for k in own for source in talkers[k].sources),
        )

    def _write_mixdown(self, form: Form, mix: _Mix, rate: int) -> None:
        path, audio = self.folder / f"{_MIXDOWN}{form.suffix}", at_rate(mix.audio, rate)
        write = partial(form.write, path, title=printable(self.result.name))
        master = self._finish(path, write, audio, survey(audio), mix.loudness, form.codec)
        self._record(path, master, _MIXDOWN, mix.sources)

    def _write_video(self, path: Path, video: Video, mix: _Mix, lines: Sequence[Line]) -> None:
        audio, subtitles = video.in_step(mix.audio, self.result.warn), video.subtitles(lines)
        remux = partial(video.write, path, lines=subtitles, warn=self.result.warn)
        master = self._finish(path, remux, audio, survey(audio), mix.loudness, video.lossy_codec)
        self._record(path, master, "video", mix.sources)
        if subtitles:
            path.with_suffix(".srt").write_text(as_srt(subtitles), "utf-8", newline="\n")

    def _finish(
        self,
        path: Path,
        write: Callable[[Recording], None],
        audio: Recording,
        profile: Profile,
        loudness: float | None,
        lossy: Codec | None,
        gain: float = 1.0,
    ) -> Master:
        """Write `audio` at `loudness` or, without one, at `gain`."""
        if loudness is not None and math.isfinite(loudness + profile.loudness()):
            return write_levelled(path, write, audio, loudness, lossy=lossy, warn=self.result.warn)
        if self.settings.loudness is not None:  # What is not levelled keeps under the limit all the same.
            gain = 1 / max(2 * profile.peak * 10 ** (-PEAK_LIMIT_DB / 20), 1)
        write(scaled := mixed([audio], [gain]))
        return Master(scaled, profile.loudness(gain))

    def _safe_gain(self, form: Form, peak: float) -> float:
        gain = 10 ** (PEAK_LIMIT_DB / 20) / max(peak, 1e-9)
        fits = gain >= 1 if form.codec else peak < 1  # A lossy codec moves the peaks.
        if fits or not (form.can_clip or self.settings.segments):
            return 1.0
        self.result.warn(f"all tracks are scaled by {gain:.4g} so that they do not clip")
        return gain

    def _record(self, path: Path, master: Master, name: str, sources: Sequence[int]) -> None:
        loudness = round(master.loudness, 2)
        self.tracks.append({"file": path.name, "name": name, "sources": sources, "loudness": loudness})
        self.progress(len(self.tracks), self.n_files)


def form_of(settings: ExportSettings) -> Form:
    """Refuses at once what could not be written."""
    form = Form(settings.format, str(settings.bits or 24), settings.bitrate)
    if form.format == "flac" and not form.can_clip:
        raise ConfigError("FLAC cannot hold float samples. Use --bits 24 or --format wav.")
    if form.codec and settings.rate and settings.rate not in form.codec.rates:
        listed = " or ".join(map(str, form.codec.rates))
        raise ConfigError(
            f"{form.format} is written at {listed} Hz. Give that as --rate, or use --format flac."
        )
    return form


def _renamed(lines: Sequence[Line], talkers: Sequence[Talker]) -> list[Line]:
    owners = {source: talker for talker in talkers for source in talker.sources}
    return [
        line._replace(speaker=owner.name, source=owner.sources[0])
        if (owner := owners.get(line.source or 0))
        else line
        for line in lines
    ]
