"""Naming tracks after people whose voices the user has kept."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bss_cli.analysis.naming import LEAST_FRAMES, VoiceGatherer, match_voices, speech_frames
from bss_cli.analysis.voice import FRAME_SECONDS, Cepstra
from bss_cli.arrays import Real
from bss_cli.audio.reading import open_named
from bss_cli.audio.recording import Recording, from_array
from bss_cli.audio.suffixes import audio_files
from bss_cli.core.problem import Problem
from bss_cli.errors import BssError
from bss_cli.turns import unnamed

_MOST_SECONDS = 120
_ENOUGH_SECONDS = 3  # Of loud speech, which is about half of what a recording holds.


def read_voices(folder: Path, warn: Callable[[str], None]) -> dict[str, Recording]:
    """The start of each recording in `folder`, by the stem of its name."""
    if not folder.is_dir():
        raise BssError(f"{folder} is not a folder. Give --voices one that holds a recording of each person.")
    voices: dict[str, Recording] = {}
    for path in audio_files(folder):
        if path.stem.casefold() in map(str.casefold, voices):
            raise BssError(f"{path} is a second recording of {path.stem}. Keep one, or join them.")
        with ExitStack() as stack:
            recording = open_named(path, stack, warn)
            opening = slice(0, min(recording.n_samples, _MOST_SECONDS * recording.rate))
            voices[path.stem] = from_array(recording.read(opening), recording.rate)
    if not voices:
        raise BssError(f"{folder} holds no audio. Put a recording of each person there, such as Ann.wav.")
    return voices


class Namer:
    """Listens to the pieces of a result, and then gives the tracks that match a voice its name."""

    def __init__(self, voices: Mapping[str, Recording], problem: Problem) -> None:
        top_hz = min(problem.bandwidth, problem.rate / 2, *(voice.rate / 2 for voice in voices.values()))
        self._problem, self._gatherer = problem, VoiceGatherer(top_hz)
        self._known = {name: _frames(name, voice, top_hz, problem.warn) for name, voice in voices.items()}

    def add(self, images: Real) -> None:
        self._gatherer.add(self._problem, images)

    def names(self, given: tuple[str, ...]) -> tuple[str, ...]:
        """Names that were `given` stand, and go to no other track."""
        voices = self._gatherer.voices()
        names = list(given or map(unnamed, range(len(voices))))
        taken, known = {name.casefold() for name in names}, list(self._known)
        matches = match_voices(voices, list(self._known.values()))
        for track, index in matches.items():
            if names[track] == unnamed(track) and known[index].casefold() not in taken:
                names[track] = known[index]
        return tuple(names)


def _frames(name: str, voice: Recording, top_hz: float, warn: Callable[[str], None]) -> Real:
    audio = np.nan_to_num(voice.whole(), posinf=0, neginf=0)
    frames: Real = np.zeros(0)
    if voice.seconds > LEAST_FRAMES * FRAME_SECONDS and (level := audio.std()):
        frames = speech_frames(Cepstra.of(Problem((audio - audio.mean()) / level, voice.rate, 1), top_hz))
    if len(frames) < LEAST_FRAMES:
        raise BssError(f"the recording of {name} in --voices is silent or too short. Give 10 s of speech.")
    if len(frames) * FRAME_SECONDS < _ENOUGH_SECONDS:
        warn(f"the recording of {name} holds little speech, so the name may be missed. Give 10 s or more")
    return frames
