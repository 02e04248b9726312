"""Each talker's words, by Whisper on that talker's own track.

Whisper hears 30 s at a time, at the same cost however little of that is speech, and invents words for
silence. So a speech detector first cuts a talker's turns down to their speech, and that is packed into
such windows. The time of each word then leads back to its turn.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soxr

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.delivery.talkers import Talker
from bss_cli.delivery.transcript import Line
from bss_cli.errors import BssError, ConfigError, import_extra
from bss_cli.turns import Turns

_RATE = 16_000
_WINDOW_SECONDS = 28.0
_GAP_SECONDS = 0.4  # Of silence between packed turns.
_CUT_SECONDS = 0.2  # A turn too long for a window is cut in its quietest stretch of this length.
_PEAK = 0.5
_SILENT_PEAK = 1e-5  # What stays below 16 bits' smallest step is not lifted.
_SPEECH_CHANCE = 0.4  # Below the detector's usual 0.5: the turns already say that someone speaks.
_SPEECH_MARGIN_SECONDS = 0.4
_STUCK_COMPRESSION = 2.4  # Text that zlib shrinks by more is a loop, by the measure of Whisper's authors.
_BANNED_REPEAT_TOKENS = 4
_LINE_LETTERS, _LINE_SECONDS = 84, 7.0  # The two rows and the time that subtitlers allow.
_SHORTEST_LINE_SECONDS = 0.3
_CONVERT = (
    "ct2-transformers-converter --model openai/whisper-small --output_dir FOLDER "
    "--copy_files tokenizer.json preprocessor_config.json"
)


class _Clip(NamedTuple):
    start: float  # In the recording.
    samples: Real

    @property
    def seconds(self) -> float:
        return len(self.samples) / _RATE


class _Word(NamedTuple):
    start: float
    end: float
    text: str  # With its leading space, in languages that have one.


class Recogniser:
    def __init__(self, model: str, language: str | None, threads: int) -> None:
        whisper = import_extra("faster_whisper", "transcribe", "bss transcribe")
        self._model = _load(whisper, model, threads)
        self._vad = import_extra("faster_whisper.vad", "transcribe", "bss transcribe")
        self._language = language and language.lower()
        if self._language and self._language not in (known := self._model.supported_languages):
            raise ConfigError(f"this model knows no language '{language}'. Choose from: {', '.join(known)}.")

    def transcribe(
        self, talkers: Sequence[Talker], turns: Turns, progress: Callable[[int, int], None]
    ) -> tuple[list[Line], list[str]]:
        """The lines in order of time, and the languages that they are in."""
        lines: list[Line] = []
        languages: list[str] = []
        done = 0.0
        total = round(sum(turns.talking_seconds(len(talkers))))
        for k, talker in enumerate(talkers):
            spans = [turn[1:] for turn in turns.spans if turn.source == k]
            clips = (clip for span in spans for clip in _clips(talker.audio, *span))
            for window in _windows(part for clip in clips for part in self._speech(clip)):
                # A word or two do not show a language, so a short window is taken to be in the last one.
                is_short = sum(clip.seconds for clip in window) < _WINDOW_SECONDS / 4
                words, language = self._hear(
                    window, self._language or (languages[-1] if is_short and languages else None)
                )
                languages.append(language)
                lines += [_line(part, talker) for own in words for part in _as_subtitles(own)]
                done += sum(clip.seconds for clip in window)
                progress(min(round(done), total), total)
        progress(total, total)
        return sorted(lines, key=lambda line: line[:3]), list(dict.fromkeys(languages))

    def _speech(self, clip: _Clip) -> list[_Clip]:
        options = self._vad.VadOptions(_SPEECH_CHANCE, speech_pad_ms=round(1000 * _SPEECH_MARGIN_SECONDS))
        found = self._vad.get_speech_timestamps(clip.samples, options) if clip.samples.any() else []
        return [
            _Clip(clip.start + one["start"] / _RATE, clip.samples[one["start"] : one["end"]]) for one in found
        ]

    def _hear(self, window: Sequence[_Clip], language: str | None) -> tuple[list[list[_Word]], str]:
        """The words of each clip, on the recording's clock."""
        gap = np.zeros(round(_GAP_SECONDS * _RATE), np.float32)
        audio = np.concatenate([part for clip in window for part in (clip.samples, gap)])
        starts = np.cumsum([0, *(clip.seconds + _GAP_SECONDS for clip in window[:-1])])
        segments, language = self._decode(audio, starts[-1] + window[-1].seconds, language)
        words: list[list[_Word]] = [[] for _ in window]
        for word in (word for segment in segments for word in segment.words):
            # A word after a pause is often stretched back over it, so its end is the surer sign.
            moment = max(word.end - _GAP_SECONDS / 2, (word.start + word.end) / 2)
            k = max(int(np.searchsorted(starts - _GAP_SECONDS / 2, moment)) - 1, 0)
            start, end = window[k].start + np.clip(
                np.array([word.start, word.end]) - starts[k], 0, window[k].seconds
            )
            words[k].append(_Word(float(start), float(end), word.word))
        return words, language

    def _decode(self, audio: Real, end: float, language: str | None) -> tuple[list[Any], str]:
        """Whisper can get stuck on a phrase. Its own way out is to draw words at random, and ours is not."""
        for ban in (0, _BANNED_REPEAT_TOKENS):
            found, info = self._model.transcribe(
                audio,
                language=language,
                word_timestamps=True,
                condition_on_previous_text=False,
                temperature=0.0,
                no_repeat_ngram_size=ban,
            )
            segments = list(_until(found, end))
            if all(segment.compression_ratio < _STUCK_COMPRESSION for segment in segments):
                break
        return segments, info.language


def _until(segments: Iterable[Any], end: float) -> Iterator[Any]:
    """Asked for more, Whisper would hear the margin after the last word, and invent some."""
    for segment in segments:
        yield segment
        if segment.words and segment.words[-1].end > end - 2 * _SPEECH_MARGIN_SECONDS:
            return


def _load(whisper: Any, model: str, threads: int) -> Any:
    if not Path(model).is_dir():
        if model not in whisper.available_models() and not re.fullmatch(r"\w[\w.-]*/[\w.-]+", model):
            names = ", ".join(whisper.available_models())
            raise ConfigError(
                f"--model {model} is no folder and no known name. Give a folder, or one of: {names}."
            )
        folder = _fetch(whisper, model)
    else:
        folder = Path(model)
    if missing := [name for name in ("model.bin", "tokenizer.json") if not (folder / name).is_file()]:
        raise BssError(
            f"{model} has no {missing[0]}, so it is no model for faster-whisper. Make one with: {_CONVERT}"
        )
    try:
        return whisper.WhisperModel(str(folder), device="cpu", compute_type="int8", cpu_threads=threads)
    except Exception as error:  # The tokenizer's library raises nothing more specific.
        raise BssError(f"the model {model} cannot be loaded ({error}). Fetch or convert it again.") from error


def _fetch(whisper: Any, model: str) -> Path:
    """From Hugging Face's cache, and else from its hub."""
    for is_offline in (True, False):
        try:
            folder = Path(whisper.download_model(model, local_files_only=is_offline))
        except Exception as error:  # The hub's errors differ by its release and its HTTP library.
            cause = type(error).__name__
            continue
        if not is_offline or (folder / "model.bin").is_file():
            return folder
    raise BssError(
        f"the model '{model}' is no folder here, and could not be downloaded ({cause}). "
        f"Check its name and the network, or give --model a folder made with: {_CONVERT}"
    )


def _clips(audio: Recording, start: float, end: float) -> Iterator[_Clip]:
    """One turn at Whisper's rate and at an even level, in parts that fit a window."""
    first, last = round(start * audio.rate), min(round(end * audio.rate), audio.n_samples)
    longest, step = round(_WINDOW_SECONDS * audio.rate), round(_CUT_SECONDS * audio.rate)
    while first < last:
        samples = audio.read(slice(first, min(first + longest, last)))[0]
        if first + longest < last:
            power = np.square(samples[: len(samples) // step * step]).reshape(-1, step).sum(axis=1)
            half = len(power) // 2
            samples = samples[: round((half + power[half:].argmin() + 0.5) * step)]
        peak = np.abs(samples).max()
        yield _Clip(
            first / audio.rate,
            soxr.resample(samples * (_PEAK / peak if peak > _SILENT_PEAK else 0), audio.rate, _RATE),
        )
        first += len(samples)


def _windows(clips: Iterable[_Clip]) -> Iterator[list[_Clip]]:
    window: list[_Clip] = []
    for clip in clips:
        if window and sum(one.seconds + _GAP_SECONDS for one in window) + clip.seconds > _WINDOW_SECONDS:
            yield window
            window = []
        window.append(clip)
    if window:
        yield window


def _as_subtitles(words: Sequence[_Word]) -> list[Sequence[_Word]]:
    """Halve what is too long for a subtitle, at punctuation or a pause if there is any near the middle."""
    letters = np.cumsum([len(word.text) for word in words])
    if len(words) < 2 or (letters[-1] <= _LINE_LETTERS and words[-1].end - words[0].start <= _LINE_SECONDS):
        return [words] if any(letter.isalnum() for word in words for letter in word.text) else []

    def merit(k: int) -> float:
        mark = words[k - 1].text[-1:]
        stop = 2 if mark in ".?!。" else 1 if mark in ",;:、" else 0
        return stop + min(words[k].start - words[k - 1].end, 1) - 5 * abs(letters[k - 1] / letters[-1] - 0.5)

    cut = max(range(1, len(words)), key=merit)
    return [*_as_subtitles(words[:cut]), *_as_subtitles(words[cut:])]


def _line(words: Sequence[_Word], talker: Talker) -> Line:
    end = min(max(words[-1].end, words[0].start + _SHORTEST_LINE_SECONDS), talker.audio.seconds)
    start = max(min(words[0].start, end - _SHORTEST_LINE_SECONDS), 0)
    return Line(
        start, end, talker.name, " ".join("".join(word.text for word in words).split()), talker.sources[0]
    )
