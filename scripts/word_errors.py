"""The word errors of `bss transcribe` on meetings, beside the same model on other signals.

    python scripts/word_errors.py SCENES [--model NAME|DIR] [--only SIGNAL]... [-o DIR] [-j N]

Each case in SCENES is NAME_mix.wav, each talker's image NAME_sim_K.wav, and NAME.json, whose `turns` give
each utterance's `talker`, `start`, `end` and `text`. Needs the transcribe extra and meeteval.
Prints a Markdown table of cpWER in percent. A second run reuses the transcripts in DIR.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import soundfile

from bss_cli.audio.recording import from_array
from bss_cli.delivery.recognition import Recogniser
from bss_cli.delivery.talkers import Talker, turns_by_level, with_margins
from bss_cli.delivery.transcript import SEGLST_FILE, as_seglst
from bss_cli.turns import Turn, Turns

BSS = Path(sys.executable).with_name("bss")
SIGNALS = ("microphone", "images", "meeting", "dereverb")
SPELT_OUT = {"mr": "mister", "mrs": "missus"}  # As LibriSpeech writes them.

Segments = list[dict[str, Any]]


def hear_unseparated(case: Path, signal: str, recogniser: Recogniser) -> str:
    """The first microphone is cut at the true turns, since it cannot say by itself who speaks."""
    images = sorted(case.parent.glob(f"{case.name}_sim_*.wav"))
    talkers = []
    for k, image in enumerate(images, 1):
        samples, rate = soundfile.read(image if signal == "images" else f"{case}_mix.wav", always_2d=True)
        talkers.append(Talker(f"source_{k}", (k,), from_array(samples.T[:1], rate)))
    true_turns = Turns(tuple(Turn(one["talker"], one["start"], one["end"]) for one in utterances(case)))
    turns = turns_by_level(talkers) if signal == "images" else true_turns
    lines, _ = recogniser.transcribe(talkers, with_margins(turns, talkers[0].audio.seconds), lambda *_: None)
    return as_seglst(lines, case.name)


def hear_separated(case: Path, signal: str, args: argparse.Namespace) -> str:
    out, common = args.out / signal, ["-q", "-j", str(args.jobs)]
    result = out / "meeting" / case.name
    options = ["-m", "meeting", "--mono", "--resume", *["--dereverb"] * (signal == "dereverb")]
    for command in (
        ["separate", f"{case}_mix.wav", "-o", out, "--name", case.name, *options],
        ["transcribe", result, "--model", args.model, "--language", "en"],
    ):
        subprocess.run([BSS, *command, *common], check=True, stdout=subprocess.DEVNULL)
    return (result / SEGLST_FILE).read_text("utf-8")


def utterances(case: Path) -> Segments:
    return json.loads(Path(f"{case}.json").read_text())["turns"]


def word_errors(case: Path, transcript: Path) -> Any:
    import meeteval  # No extra installs it, and --help needs none.

    keys = {"speaker": "talker", "start_time": "start", "end_time": "end", "words": "text"}
    truth = [
        {"session_id": case.name} | {key: one[own] for key, own in keys.items()} for one in utterances(case)
    ]
    return meeteval.wer.cp_word_error_rate(
        meeteval.io.SegLST(truth), meeteval.io.SegLST.load(transcript).map(in_plain_words)
    )


def in_plain_words(segment: dict[str, Any]) -> dict[str, Any]:
    words = re.findall(r"[\w']+", segment["words"].lower())
    return segment | {"words": " ".join(SPELT_OUT.get(word, word) for word in words)}


def print_row(name: str, rates: list[Any]) -> None:
    print(f"| {name} |", *(f"{100 * rate.error_rate:.1f} |" for rate in rates), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", type=Path)
    parser.add_argument("--model", default="base")
    parser.add_argument("--only", action="append", choices=SIGNALS)
    parser.add_argument("-o", "--out", type=Path, default=Path("word-errors"))
    parser.add_argument("-j", "--jobs", type=int, default=2)
    args = parser.parse_args()
    signals, recogniser = args.only or SIGNALS, Recogniser(args.model, "en", args.jobs)
    args.out.mkdir(parents=True, exist_ok=True)

    print("| case |", *(f"{signal} |" for signal in signals), f"\n{'|---' * (len(signals) + 1)}|")
    rows = []
    for mix in sorted(args.scenes.glob("*_mix.wav")):
        case = mix.with_name(mix.name.removesuffix("_mix.wav"))
        transcripts = {signal: args.out / f"{case.name}_{signal}.json" for signal in signals}
        for signal, path in transcripts.items():
            if path.exists():
                continue
            if signal in ("microphone", "images"):
                path.write_text(hear_unseparated(case, signal, recogniser), "utf-8")
            else:
                path.write_text(hear_separated(case, signal, args), "utf-8")
        rows.append([word_errors(case, path) for path in transcripts.values()])
        print_row(case.name, rows[-1])
    print_row("all words", [sum(rates) for rates in zip(*rows, strict=True)])


if __name__ == "__main__":
    main()
