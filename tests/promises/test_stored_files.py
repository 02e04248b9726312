"""Configs, metrics, summaries and result folders of the first release still open, whole."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.config import read_yaml
from tests.commands import bss, contents, metrics, sources
from tests.promises.stored import FACTS, FIRST, REFERENCES, as_recorded, changed_values, lost_keys, stored
from tests.synthetic import image_sdr

MIX = "dataset/talk_mix.flac"
CONFIGS = sorted(path.stem for path in (FIRST / "configs").iterdir())
KNOWN_FILTERS = {"duet", "l1-min", "n-lasso", "n-elasso", "w-lasso", "w-elasso", "w-exact"}
RESULT = Path("separated/hva/talk_mix")
AS_STORED = f"separate {MIX} -m hva --mono --format flac --bits 16 {REFERENCES} -j 1"


def test_no_stored_config_has_gone_missing():
    assert len(CONFIGS) == 28
    assert set(CONFIGS) <= set(bss("methods").stdout.split())


@pytest.mark.parametrize("name", CONFIGS)
def test_each_printed_config_runs_with_all_its_values(name):
    config = read_yaml(FIRST / "configs" / f"{name}.yaml")
    options = "--filter filters.npy" * (name in KNOWN_FILTERS)
    if name == "pds-custom":
        Path("mine.py").write_text("def soft(z):\n    return (1 - 1 / (abs(z) + 1e-9)).clip(0)\n")
        config["mask"], options = "mine.py:soft", "--set mask=mine.py:soft"
    bss(f"separate {MIX} -c '{FIRST}/configs/{name}.yaml' {options} -j 1")

    folder = f"separated/{name}/talk_mix"
    assert not changed_values(as_recorded(config), metrics(folder)["config"])
    images = sources(folder)
    assert image_sdr([soundfile.read(MIX)[0].T], [images.sum(axis=0)]) > 8
    if name not in KNOWN_FILTERS:  # The stored filters are not the room's.
        truth = [soundfile.read(path)[0].T for path in sorted(Path("dataset").glob("*_sim_*"))]
        assert image_sdr(truth, images) > 5  # Half the mixture scores 3.


@pytest.mark.parametrize("name", ["auto", "vem", "w-exact"])
def test_a_stored_metrics_file_repeats_its_run(name):
    old = stored(f"metrics/{name}.json")
    Path("again.yaml").write_text(json.dumps(old["config"]))
    options = {"auto": "-n auto", "vem": "", "w-exact": "--filter filters.npy"}[name]
    bss(f"separate {MIX} -c again.yaml {options} {REFERENCES} -j 1")

    new, old["config"] = metrics(f"separated/{name}/talk_mix"), as_recorded(old["config"])
    assert not lost_keys(old, new)
    assert not changed_values({key: old[key] for key in (*FACTS, "config", "options")}, new)
    assert new["scores"]["permutation"] == old["scores"]["permutation"]
    assert np.mean(new["scores"]["sdr"]) > np.mean(old["scores"]["sdr"]) - 0.5


def test_the_released_way_to_drop_the_residual_still_drops_it():
    bss(f"separate {MIX} -c '{FIRST}/configs/vem.yaml' --set share_residual=false --set blend=0 -j 1")
    assert stored("metrics/vem.json")["blind"]["residual_db"] < -100
    assert metrics("separated/vem/talk_mix")["blind"]["residual_db"] > -40


def test_a_stored_summary_repeats_its_comparison():
    old = stored("evaluated/summary.json")
    for row in old["methods"]:
        Path(f"{row['method']}.yaml").write_text(json.dumps(row["config"]))
    configs = " ".join(f"-c {row['method']}.yaml" for row in old["methods"])
    bss(f"evaluate dataset {configs} --no-report -o evaluated -j 1")

    new = json.loads(Path("evaluated/summary.json").read_text())
    assert not lost_keys(old, new)
    for (*path, key), (was, now) in changed_values(old, new).items():
        assert {"seconds", "version"} & {*path, key} or now == pytest.approx(was, abs=0.1), (*path, key)
    for name in ("summary.csv", "results.csv"):
        was, now = (read_csv(folder / name) for folder in (FIRST / "evaluated", Path("evaluated")))
        assert set(was[0]) <= set(now[0])
        assert [row["method"] for row in was] == [row["method"] for row in now]


def read_csv(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.fixture(params=["where it was made", "moved"])
def old_result(request):
    """The stored result folder, with a file of the user's own in it."""
    shutil.copytree(FIRST / "result", RESULT)
    (RESULT / "notes.txt").write_text("mine")
    if request.param == "where it was made":
        (RESULT / "metrics.json").write_text(
            json.dumps(metrics(RESULT) | {"input_path": str(Path(MIX).absolute())})
        )
    return metrics(RESULT)


@pytest.mark.parametrize("resume", ["", "--resume"])
def test_a_rerun_gives_the_stored_result_in_the_stored_folder(old_result, resume):
    bss(f"{AS_STORED} {resume}")
    new = metrics(RESULT)
    assert not lost_keys(old_result, new)
    assert not changed_values({key: old_result[key] for key in (*FACTS, "options", "files")}, new)
    for was, now in zip(sources(FIRST / "result"), sources(RESULT), strict=True):
        assert np.sum((was - now) ** 2) < 1e-3 * np.sum(was**2)
    for key in ("sdr", "isr", "sir", "sar", "si_sdr", "sdr_improvement", "si_sdr_improvement"):
        assert new["scores"][key] == pytest.approx(old_result["scores"][key], abs=0.1)
    assert new["blind"]["level_db"] == pytest.approx(old_result["blind"]["level_db"], abs=0.1)


def test_a_rerun_replaces_the_stored_files_and_keeps_the_users(old_result):
    bss(f"separate {MIX} -m hva --set iterations=5 -j 1")
    assert set(map(str, contents(RESULT))) == {"source_1.wav", "source_2.wav", "metrics.json", "notes.txt"}
    assert list(RESULT.parent.iterdir()) == [RESULT]


def test_a_stored_result_is_not_taken_for_input():
    shutil.copytree(FIRST / "result", "recordings/earlier")
    shutil.copy(MIX, "recordings")
    bss("separate recordings -m hva --set iterations=5 -j 1")
    assert list(RESULT.parent.iterdir()) == [RESULT]
