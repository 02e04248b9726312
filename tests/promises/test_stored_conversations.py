"""What the second release stored of meetings and close microphones still opens, whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.config import read_yaml
from bss_cli.evaluation.simulation.scene import load_scene
from bss_cli.separation.request import resolve_config
from tests.commands import bss, contents, metrics, sources
from tests.conversations import sdrs
from tests.promises.store import CONVERSATIONS
from tests.promises.stored import FACTS, SECOND, as_recorded, changed_values, lost_keys, stored

CONFIGS = sorted([*SECOND.glob("configs/*.yaml"), *SECOND.glob("published/*.yaml")])
MIX = "dataset/talk_mix.flac"


@pytest.fixture(autouse=True)
def recordings(workdir):
    for path in SECOND.glob("*.flac"):
        shutil.copy(path, ".")


def test_no_stored_config_has_gone_missing():
    assert len(CONFIGS) == 32 + 16


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_each_printed_config_keeps_all_its_values(path):
    config = read_yaml(path)
    if path.stem == "pds-custom":
        config["mask"] = "numpy:abs"
    assert not changed_values(as_recorded(config), resolve_config(None, config))


@pytest.mark.parametrize("name", ["auto", "noisy", "walking", "meeting"])
def test_the_printed_configs_of_its_new_methods_run(name):
    bss(f"separate {MIX} -c '{SECOND}/configs/{name}.yaml' -n 2 -j 1")
    truth = np.stack([soundfile.read(path)[0].T for path in sorted(Path("dataset").glob("*_sim_*"))])
    found = sources(f"separated/{name}/talk_mix")
    assert max(sdrs(truth, found).mean(), sdrs(truth, found[::-1]).mean()) > 5  # Half the mixture scores 3.


@pytest.mark.parametrize("path", sorted(SECOND.glob("scenes/*")), ids=lambda path: path.stem)
def test_each_printed_scene_still_loads(path):
    assert len(load_scene(path, [], None).sources) == len(read_yaml(path)["sources"])


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_a_stored_result_is_repeated_in_its_own_folder(name):
    shutil.copytree(SECOND / "results", "results")
    folder, old = Path("results", name), stored(f"results/{name}/metrics.json", SECOND)
    (folder / "notes.txt").write_text("mine")
    Path("again.yaml").write_text(json.dumps(old["config"]))
    bss(f"{CONVERSATIONS[name]} -c again.yaml -o results --resume")

    new = metrics(folder)
    assert not lost_keys(old, new)
    assert not changed_values({key: old[key] for key in (*FACTS, "config", "options", "names")}, new)
    assert set(old["files"]) <= set(new["files"])
    assert set(map(str, contents(folder))) == {*new["files"], "metrics.json", "notes.txt"}
    assert sdrs(sources(SECOND / "results" / name), sources(folder)).min() > 12
    assert new["talking_seconds"] == pytest.approx(old["talking_seconds"], abs=1)
    if old["sync"]:
        assert new["sync"]["lead_seconds"] == pytest.approx(old["sync"]["lead_seconds"], abs=0.001)
        assert [file["status"] for file in new["sync"]["files"]] == ["reference", "moved"]


def test_stored_labels_guide_a_new_run():
    labels = SECOND / "results/meeting/meeting/turns.txt"
    bss(f"separate meeting.flac -m meeting --mono --rttm '{labels}' -j 1")
    assert Path("separated/meeting/meeting/turns.txt").read_text() == labels.read_text()


def test_a_stored_summary_of_turns_keeps_its_keys():
    Path("meetings").mkdir()
    shutil.copy("meeting.flac", "meetings")
    shutil.copy(SECOND / "results/meeting/meeting/turns.rttm", "meetings/meeting.rttm")
    bss("evaluate meetings -m meeting --no-report -o evaluated -j 1")
    assert not lost_keys(
        stored("summary.json", SECOND), json.loads(Path("evaluated/summary.json").read_text())
    )
