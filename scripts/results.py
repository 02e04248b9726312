"""Make the README's table: simulate each kind of recording, separate it, and print the scores as Markdown.

CORPUS is a folder that holds LibriSpeech (https://www.openslr.org/12), or other speech whose files are named
TALKER-CHAPTER-NUMBER. The README's talkers are from train-clean-100, and any other part gives others.
Without a corpus, the four bundled synthetic voices speak. Some settings were chosen on those.
"""

import csv
import json
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import soundfile

from bss_cli.batch.inputs import find_inputs
from bss_cli.evaluation.simulation.dataset import read_dry

# LibriSpeech's readers that settings were chosen on, and the chapters that are kept for this table.
TUNED_ON = (
    "27 32 40 125 196 198 226 229 250 298 307 322 405 446 458 533 1040 1098 1235 1334 1502 1594 1688 1723 "
    "1743 1867 1998 2002 2033 2159 2414 2416 2836 2893 2911 3240 3374 3440 3723 3807 3857 3982 4088 4195 "
    "4297 4406 4680 4830 4859 5022 5163 5322 5652 5750"
)
CHAPTERS = (
    "60-121082 669-129061 5688-15787 5808-48608 6019-3185 "
    "6147-34605 6367-65536 6476-57446 6531-61334 6925-80680 7059-77897"
)
RATE = 16000
N_TALKERS, LEAST_TALKERS = len(CHAPTERS.split()), 4
SECONDS = 12  # Of each talker, at least.


class Row(NamedTuple):
    title: str
    simulate: str
    evaluate: str


MEETING, CLOSE_MIC, DRY = "-m meeting -n auto", "-m close-mic", "--early --dereverb --denoise"
STEREO = "--set microphones.count=2 --set microphones.radius=0.08"
ROWS = {
    "meeting": Row("A meeting of four, on a ring of eight microphones", "meeting", MEETING),
    "lively": Row("Three who lean about, change seats and rattle cups", "lively", MEETING),
    "stereo": Row("The same, on a stereo recorder", f"lively {STEREO}", MEETING),
    "close-mics": Row("A microphone for each of three", "close-mics", CLOSE_MIC),
    "devices": Row(
        "The same, through a compressor, automatic gain and a gate",
        "close-mics --set dynamics=[compressor,automatic-gain,gate]",
        CLOSE_MIC,
    ),
    "crowd": Row(
        "One talker in a crowd", "noisy-room -n 1 --set room.rt60=0.3 --set noise.snr=5", "--denoise"
    ),
    "busy": Row("Two at once, with traffic, clatter and music", "busy-room", "--denoise"),
    "echo": Row("Two at once, in an echoing room with a crowd", "noisy-room", DRY),
    "echo-stereo": Row("The same, with two microphones in place of four", f"noisy-room {STEREO}", DRY),
    "walk": Row("Two at once, who walk", "walking", ""),
}


@click.command(help=__doc__, context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("corpus", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--out", type=click.Path(file_okay=False, path_type=Path), help="Keep the audio here.")
@click.option("--mixtures", type=click.IntRange(min=1), default=3, show_default=True, help="For each row.")
@click.option("--seed", type=click.IntRange(min=0), default=31, show_default=True)
@click.option("--row", "names", multiple=True, type=click.Choice(list(ROWS)), help="Only this. Repeatable.")
@click.option("-j", "--jobs", type=click.IntRange(min=1), help="Cores to use.  [default: all]")
def main(
    corpus: Path | None, out: Path | None, mixtures: int, seed: int, names: tuple[str, ...], jobs: int | None
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = out or Path(scratch)
        dry = list(talkers(corpus, work)) if corpus else []
        if corpus and len(dry) < LEAST_TALKERS:
            raise click.UsageError(
                f"{corpus} has {len(dry)} talkers with {SECONDS} s of speech that nothing was tuned on. "
                f"Give a corpus with {LEAST_TALKERS} or more."
            )
        voices = "readers " + ", ".join(path.stem for path in dry) if dry else "the bundled voices"
        print(f"SDR in dB of {mixtures} mixtures a row, with {voices}:\n")
        print("| recording | as recorded | with `bss` | worst mixture | worst talker | counted right |")
        print("|---|---|---|---|---|---|")
        for name in names or ROWS:
            row, data, results = ROWS[name], work / "scenes" / f"{name}-{mixtures}", work / "results" / name
            draws = "--mixtures", mixtures, "--seed", zlib.crc32(f"{name} {seed}".encode())
            bss("simulate", *shlex.split(row.simulate), *dry, *draws, "-o", data)
            # With one tap the SDR forgives no filtering, and takes no time to measure.
            flags = "--filter-length", 1, "--no-report", "-q", *(["-j", jobs] if jobs else [])
            bss("evaluate", data, *shlex.split(row.evaluate), *flags, "-o", results)
            sdrs, n_right = scores(results)
            count = f"{n_right} of {mixtures}" if "-n auto" in row.evaluate else ""
            print(f"| {row.title} | {' | '.join(f'{sdr:z.1f}' for sdr in sdrs)} | {count} |", flush=True)


def talkers(corpus: Path, work: Path) -> Iterator[Path]:
    """A file for each of some talkers, with their first utterances end to end."""
    utterances, kept = defaultdict(list), CHAPTERS.split()
    files = find_inputs([corpus], work, sys.exit)
    for path in sorted(files, key=lambda path: (path.stem.rpartition("-")[0] not in kept, path.stem)):
        if (named := re.fullmatch(r"(\w+)-\w+-\d+", path.stem)) and named[1] not in TUNED_ON.split():
            utterances[named[1]].append(path)
    (work / "talkers").mkdir(parents=True, exist_ok=True)
    n_found = 0
    for talker, paths in utterances.items():
        speech = np.empty(0)
        while paths and len(speech) < SECONDS * RATE:
            speech = np.append(speech, read_dry(paths.pop(0), RATE))
        if len(speech) >= SECONDS * RATE:
            soundfile.write(file := work / "talkers" / f"{talker}.wav", speech, RATE, "FLOAT")
            yield file
            if (n_found := n_found + 1) == N_TALKERS:
                return


def scores(results: Path) -> tuple[list[float], int]:
    """The mean before and after, the worst mixture and talker, and how many mixtures were counted right."""
    summary = json.loads((results / "summary.json").read_text("utf-8"))
    for row in summary["results"]:
        if row["reason"]:  # A mean over fewer mixtures must not pass for the whole.
            sys.exit(f"{row['mixture']} was {row['status']}: {row['reason']}")
    (method,) = summary["methods"]
    before = statistics.fmean(row["sdr"] - row["sdr_improvement"] for row in summary["results"])
    sources = csv.DictReader((results / "sources.csv").read_text("utf-8").splitlines())
    worst_talker = min(float(row["sdr"]) for row in sources)
    sdrs = [before, method["sdr"]["mean"], method["worst_sdr"], worst_talker]
    return sdrs, method["done"] - method["miscounted"]


def bss(*arguments: object) -> None:
    """Show the command on standard error, so that any step can be repeated by hand, and run it."""
    words = list(map(str, arguments))
    print("$ bss", shlex.join(words), file=sys.stderr, flush=True)
    if subprocess.run([sys.executable, "-m", "bss_cli", *words], stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"bss {words[0]} failed.")


if __name__ == "__main__":
    main()
