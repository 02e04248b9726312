"""The files of `models/`: saved models, each beside what it then made of a clip.

`python -m tests.promises.saved_models` stores those that are missing. They stand for what users have kept, so
never renew one to make a test pass: a new kind or field gets a new entry below.
"""

import contextlib
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from tests.commands import shell
from tests.promises.stored import FIRST, SECOND

FOLDER = Path(__file__).with_name("models")
RATE, CLIP_SECONDS = 8000, 2.5


class Saved(NamedTuple):
    recording: str
    command: str
    options: str
    clip_start: float = 0


# Short windows keep the files small.
SHORT = "--set stft.length=64ms"
NOISY = "filter.windows=[{length: 64ms, hop: 50%, window: sine}]"
MODELS = {
    "auxiva": Saved("pair", "separate", f"-m auxiva {SHORT}"),
    "fastmnmf": Saved("pair", "separate", f"-m fastmnmf {SHORT}"),
    "c-palm": Saved("pair", "separate", "-m c-palm --set start.stft.length=64ms"),
    "at-48-khz": Saved("fast pair", "separate", f"-m auxiva {SHORT}"),
    "one-source": Saved("pair", "separate", f"-m auxiva -n 1 {SHORT}"),
    "denoised": Saved("pair", "separate", f"-m auxiva {SHORT} --denoise --set 'denoiser.{NOISY}'"),
    "noisy": Saved("pair", "separate", f"-m noisy --set '{NOISY}'"),
    "one-channel": Saved("mono", "separate", "-n 1 --denoise"),
    "meeting": Saved("meeting", "separate", "-m meeting -n 2 --set voices.stft.length=128ms", 3),
    "live-meeting": Saved("meeting", "stream", "-m meeting -n 2 --latency 128ms", 3),
    "live-close-mic": Saved("close", "stream", "-m close-mic", 3),
}


def recording(name):
    """As (samples, channels), with its rate."""
    if name == "meeting":
        return soundfile.read(SECOND / "meeting.flac")
    if name == "close":
        ann, bo = (soundfile.read(SECOND / f"{who}.flac")[0] for who in ("ann", "bo"))
        return np.stack([ann, bo[-len(ann) :]], axis=1), RATE
    audio, _ = soundfile.read(FIRST / "dataset/talk_mix.flac")
    if name == "fast pair":
        return resample_poly(audio, 6, 1), 6 * RATE
    return audio[:, :1] if name == "mono" else audio, RATE


def run(command, options, audio, rate):
    """(samples, sources), at RATE."""
    soundfile.write("in.wav", audio, rate, "FLOAT")
    line = "stream" if command == "stream" else "separate - -o - -j 1"
    done = shell(f"bss {line} {options} < in.wav > out.wav")
    assert done.returncode == 0, done.stderr
    return resample_poly(soundfile.read("out.wav", always_2d=True)[0], RATE, rate)


def apply(name):
    saved = MODELS[name]
    audio, rate = recording(saved.recording)
    clip = audio[round(saved.clip_start * rate) :][: round(CLIP_SECONDS * rate)]
    return run(saved.command, f"--model {FOLDER / name}.bss", clip, rate)


def store_missing():
    FOLDER.mkdir(exist_ok=True)
    for name, saved in MODELS.items():
        if not (path := FOLDER / f"{name}.bss").exists():
            run(saved.command, f"{saved.options} --save-model {path}", *recording(saved.recording))
            soundfile.write(path.with_suffix(".flac"), apply(name), RATE, "PCM_16")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        store_missing()
