"""Fill `released/` with what a release prints and writes. Run it with that release's Python.

The files there are from version 0.1.0 (commit be04366). They stand for what users have kept, so never
renew them to make a test pass.
"""

import contextlib
import dataclasses
import inspect
import json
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

RELEASED = Path(__file__).resolve().with_name("released")
RATE, SECONDS = 8000, 2.5
# By method: the options of the run whose metrics.json is stored.
RUNS = {
    "auto": "-n auto",
    "vem": "-m vem",
    "w-exact": "-m w-exact --filter filters.npy",
}


def main():
    (RELEASED / "configs").mkdir(parents=True)
    for name in all_methods():
        (RELEASED / "configs" / f"{name}.yaml").write_text(bss(f"methods {name}"))
    write_json("interface.json", {"commands": describe_commands(), "python": describe_python()})
    store_dataset()
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        shutil.copytree(RELEASED / "dataset", "dataset")
        shutil.copy(RELEASED / "filters.npy", ".")
        store_results()
        for path in RELEASED.rglob("*.json"):
            path.write_text(path.read_text().replace(str(Path.cwd()), "/elsewhere"))


def bss(line):
    command = [Path(sys.executable).with_name("bss"), *shlex.split(line)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def write_json(name, value):
    (RELEASED / name).write_text(json.dumps(value, indent=1) + "\n")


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


def store_dataset():
    """The opening of the bundled demo, and a filter for each talker."""
    (RELEASED / "dataset").mkdir()
    demo = Path(bss_cli.__file__).with_name("demo")
    for old, new in {"mix": "mix", "source_1": "sim_1", "source_2": "sim_2"}.items():
        audio, rate = soundfile.read(demo / f"{old}.flac")
        clip = resample_poly(audio, RATE, rate)[: round(SECONDS * RATE)]
        soundfile.write(RELEASED / "dataset" / f"talk_{new}.flac", clip, RATE, "PCM_16")
    np.save(RELEASED / "filters.npy", np.array([[[1, 0], [0, 0.6]], [[0, 0.6], [1, 0]]]))


def store_results():
    references = "--reference dataset/talk_sim_1.flac --reference dataset/talk_sim_2.flac"
    bss(f"separate dataset/talk_mix.flac -m hva --mono --format flac --bits 16 {references} -j 1")
    shutil.copytree("separated/hva/talk_mix", RELEASED / "result")
    (RELEASED / "metrics").mkdir()
    for method, options in RUNS.items():
        bss(f"separate dataset/talk_mix.flac {options} {references} -j 1")
        shutil.copy(f"separated/{method}/talk_mix/metrics.json", RELEASED / "metrics" / f"{method}.json")
    bss("evaluate dataset -m hva --sweep iterations=5,20 --no-report -o evaluated -j 1")
    (RELEASED / "evaluated").mkdir()
    for name in ("summary.json", "summary.csv", "results.csv"):
        shutil.copy(f"evaluated/{name}", RELEASED / "evaluated")


if __name__ == "__main__":
    main()
