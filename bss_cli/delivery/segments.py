"""A file for each turn, listed as a Kaldi data folder and as lhotse's manifests."""

import gzip
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bss_cli.audio.splicing import excerpt
from bss_cli.audio.writing import Encoding, write_audio
from bss_cli.delivery.names import distinct, identifier
from bss_cli.delivery.talkers import Talker
from bss_cli.delivery.transcript import Line
from bss_cli.turns import Turns

_AUDIO, _KALDI, _LHOTSE = "segments", "kaldi", "lhotse"
_ENCODING = Encoding("wav", "16")  # Kaldi reads no other.


class Utterance(NamedTuple):
    key: str  # It begins with the speaker, so that both sort alike, as Kaldi requires.
    speaker: str
    rate: int
    n_channels: int
    first: int  # Its first sample in the recording.
    n_samples: int
    text: str | None

    @property
    def seconds(self) -> float:
        return self.n_samples / self.rate

    def path(self, folder: Path) -> Path:
        return folder / _AUDIO / f"{self.key}.wav"


def write_segments(
    folder: Path, session: str, talkers: Sequence[Talker], turns: Turns, lines: Sequence[Line] | None
) -> list[Utterance]:
    """The audio alone. The lists hold whole paths, so they wait until the folder's last place is known."""
    speakers = [f"{identifier(session)}-{name}" for name in distinct(identifier(one.name) for one in talkers)]
    (folder / _AUDIO).mkdir()
    utterances = []
    for k, start, end in turns.spans:
        rate, sources = talkers[k].audio.rate, talkers[k].sources
        first = round(start * rate)
        audio = excerpt(talkers[k].audio, first, min(round(end * rate), talkers[k].audio.n_samples))
        said = (
            one.words
            for one in lines or ()
            if one.source in sources and start <= (one.start + one.end) / 2 < end
        )
        key = f"{speakers[k]}-{round(1000 * start):09}-{round(1000 * end):09}"
        text = None if lines is None else " ".join(said)
        utterances.append(Utterance(key, speakers[k], rate, audio.n_channels, first, audio.n_samples, text))
        write_audio(
            [(utterances[-1].path(folder), audio.n_channels)],
            audio.pieces(),
            rate,
            audio.n_samples,
            _ENCODING,
        )
    return sorted(utterances, key=lambda one: one.key.encode())


def write_lists(folder: Path, home: Path, utterances: Sequence[Utterance]) -> None:
    """Write into `folder` the lists of audio that will lie under `home`."""
    _write_kaldi(folder / _KALDI, home, utterances)
    _write_lhotse(folder / _LHOTSE, home, utterances)


def _write_kaldi(folder: Path, home: Path, utterances: Sequence[Utterance]) -> None:
    speakers: dict[str, list[str]] = {}
    for one in utterances:
        speakers.setdefault(one.speaker, []).append(one.key)
    durations = {one.key: f"{one.seconds:.6f}" for one in utterances}
    tables = {
        "wav.scp": {one.key: str(one.path(home)) for one in utterances},
        "segments": {key: f"{key} 0 {seconds}" for key, seconds in durations.items()},
        "utt2spk": {one.key: one.speaker for one in utterances},
        "spk2utt": {speaker: " ".join(keys) for speaker, keys in speakers.items()},
        "utt2dur": durations,
        "reco2dur": durations,
    }
    if texts := {one.key: one.text for one in utterances if one.text is not None}:
        tables["text"] = texts
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        rows = "".join(f"{key} {value}\n" for key, value in table.items())
        (folder / name).write_text(rows, "utf-8", "surrogateescape", newline="\n")


def _write_lhotse(folder: Path, home: Path, utterances: Sequence[Utterance]) -> None:
    cuts = [_cut(one, home) for one in utterances]
    folder.mkdir(exist_ok=True)
    _write_jsonl(folder / "recordings.jsonl.gz", (cut["recording"] for cut in cuts))
    _write_jsonl(folder / "supervisions.jsonl.gz", (cut["supervisions"][0] for cut in cuts))
    _write_jsonl(folder / "cuts.jsonl.gz", cuts)


def _cut(one: Utterance, home: Path) -> dict[str, Any]:
    channels = list(range(one.n_channels))
    span = {"id": one.key, "start": 0, "duration": one.seconds, "channel": channels if channels[1:] else 0}
    recording = {
        "id": one.key,
        "sources": [{"type": "file", "channels": channels, "source": str(one.path(home))}],
        "sampling_rate": one.rate,
        "num_samples": one.n_samples,
        "duration": one.seconds,
        "channel_ids": channels,
    }
    supervision = span | {"recording_id": one.key, "speaker": one.speaker}
    supervision |= {"custom": {"start_in_session": one.first / one.rate}} | (
        {"text": one.text} if one.text else {}
    )
    kind = "MultiCut" if channels[1:] else "MonoCut"
    return span | {"supervisions": [supervision], "recording": recording, "type": kind}


def _write_jsonl(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    path.write_bytes(gzip.compress("".join(f"{json.dumps(row)}\n" for row in rows).encode(), mtime=0))
