"""Keep what a release prints and writes: python store.py COMMIT, with that commit's bss installed.

The files in `releases/` stand for what users have kept, so never renew them to make a test pass.
"""

import contextlib
import dataclasses
import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import soundfile
from scipy.signal import resample_poly

import bss_cli
import bss_cli.plugin
from bss_cli.cli.main import bss as root
from bss_cli.methods.registry import all_methods

RATE, SECONDS = 8000, 2.5
# By method: the options of the run whose metrics.json is stored.
RUNS = {
    "auto": "-n auto",
    "vem": "-m vem",
    "w-exact": "-m w-exact --filter filters.npy",
}
SMALL = "--format flac --bits 16 -j 1"
# By result folder: the command that made it.
CONVERSATIONS = {
    "meeting/meeting": f"separate meeting.flac -m meeting --mono --report {SMALL}",
    "close-mic/ann": f"separate ann.flac bo.flac --merge --span all -m close-mic --turns {SMALL}",
}


def main(commit):
    release = Path(__file__).resolve().with_name("releases") / commit
    (release / "configs").mkdir(parents=True)
    for name in all_methods():
        (release / "configs" / f"{name}.yaml").write_text(bss(f"methods {name}"))
    interface = {"commands": describe_commands(), "python": describe_python()}
    (release / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        {"be04366": store_clips, "2e72bae": store_conversations}[commit](release)
        for path in release.rglob("*.json"):
            path.write_text(path.read_text().replace(str(Path.cwd()), "/elsewhere"))


def bss(line):
    command = [sys.executable, "-c", "from bss_cli.cli.main import main; main()", *shlex.split(line)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def describe_commands():
    """For each command and flag: whether it takes a value and repeats, and its choices."""
    context = click.Context(root)
    return {
        name: {
            flag: " ".join(
                ["switch" if option.is_flag else "values" if option.multiple else "value"]
                + [str(choice) for choice in getattr(option.type, "choices", ())]
            )
            for option in root.get_command(context, name).params
            if isinstance(option, click.Option)
            for flag in option.opts + option.secondary_opts
        }
        for name in root.list_commands(context)
    }


def describe_python():
    """For each public function and class: its parameters in order, and its public attributes."""
    found = {}
    for module in (bss_cli, bss_cli.plugin):
        for name in module.__all__:
            value = getattr(module, name)
            entry = found[f"{module.__name__}:{name}"] = {"parameters": [], "attributes": []}
            if name not in ("__version__", "BssError"):
                entry["parameters"] = [describe(p) for p in inspect.signature(value).parameters.values()]
            if dataclasses.is_dataclass(value) or name in ("MethodConfig", "StftSettings"):
                entry["attributes"] = [key for key in vars(value) if not key.startswith("_")]
    return found


def describe(parameter):
    """`name` is required and `name=` optional. A star in front means by keyword only."""
    star = "*" * (parameter.kind is parameter.KEYWORD_ONLY)
    return f"{star}{parameter.name}{'=' * (parameter.default is not parameter.empty)}"


def store_clips(release):
    """The opening of the bundled demo, a filter for each talker, and what several methods make of them."""
    Path("dataset").mkdir()
    demo = Path(bss_cli.__file__).with_name("demo")
    for old, new in {"mix": "mix", "source_1": "sim_1", "source_2": "sim_2"}.items():
        audio, rate = soundfile.read(demo / f"{old}.flac")
        clip = resample_poly(audio, RATE, rate)[: round(SECONDS * RATE)]
        soundfile.write(f"dataset/talk_{new}.flac", clip, RATE, "PCM_16")
    np.save("filters.npy", np.array([[[1, 0], [0, 0.6]], [[0, 0.6], [1, 0]]]))
    shutil.copytree("dataset", release / "dataset")
    shutil.copy("filters.npy", release)

    references = "--reference dataset/talk_sim_1.flac --reference dataset/talk_sim_2.flac"
    bss(f"separate dataset/talk_mix.flac -m hva --mono {references} {SMALL}")
    shutil.copytree("separated/hva/talk_mix", release / "result")
    (release / "metrics").mkdir()
    for method, options in RUNS.items():
        bss(f"separate dataset/talk_mix.flac {options} {references} -j 1")
        shutil.copy(f"separated/{method}/talk_mix/metrics.json", release / "metrics" / f"{method}.json")
    bss("evaluate dataset -m hva --sweep iterations=5,20 --no-report -o evaluated -j 1")
    (release / "evaluated").mkdir()
    for name in ("summary.json", "summary.csv", "results.csv"):
        shutil.copy(f"evaluated/{name}", release / "evaluated")


def store_conversations(release):
    """A simulated meeting, two close microphones of which the second starts first, and their results."""
    (release / "scenes").mkdir()
    for name in ("meeting", "close-mics", "noisy-room"):
        (release / "scenes" / f"{name}.yaml").write_text(bss(f"simulate --show {name}"))
    (release / "published").mkdir()
    for name in re.findall(r"^  (\S+)", bss("methods --as-published"), re.MULTILINE):
        (release / "published" / f"{name}.yaml").write_text(bss(f"methods {name} --as-published"))

    common = f"-n 2 --set rate={RATE} -o ."
    bss(f"simulate meeting {common} --set seconds=18 --set microphones.count=3 --set conversation.rare=[]")
    bss(f"simulate close-mics {common} --set seconds=12")
    meeting, close = (soundfile.read(f"{name}_1_mix.wav")[0] for name in ("meeting", "close-mics"))
    for name, audio in {"meeting": meeting, "ann": close[RATE // 2 :, 0], "bo": close[:, 1]}.items():
        soundfile.write(f"{name}.flac", 0.1 * audio / abs(audio).max(), RATE, "PCM_16")  # Quiet packs small.
        shutil.copy(f"{name}.flac", release)
    for line in CONVERSATIONS.values():
        bss(f"{line} -o results")
    shutil.copytree("results", release / "results")

    Path("dataset").mkdir()
    shutil.copy("meeting.flac", "dataset")
    shutil.copy("results/meeting/meeting/turns.rttm", "dataset/meeting.rttm")
    bss("evaluate dataset -m meeting --no-report -o evaluated -j 1")
    shutil.copy("evaluated/summary.json", release)


if __name__ == "__main__":
    main(sys.argv[1])
