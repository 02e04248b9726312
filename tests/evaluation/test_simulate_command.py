import json
from pathlib import Path

import pytest

from bss_cli.audio.labels import read_turns
from tests.commands import bss, contents, save

ROOM = "hva dry --set room.rt60=0.08 --set rate=8000 --set seconds=2 --set snr=40 --mixtures 2"


@pytest.fixture(autouse=True)
def dry(workdir, scene):
    for k, talker in enumerate(scene.dry):
        save(f"dry/{k}.wav", 0.05 * talker, scene.rate)
    Path("dry/README.txt").write_text("Two talkers.")


def test_a_seed_gives_the_same_files():
    for folder, seed in {"a": 1, "b": 1, "c": 2}.items():
        bss(f"simulate {ROOM} -o {folder} --seed {seed}")
    assert contents("a") == contents("b")
    assert contents("a")[Path("hva_1_mix.wav")] != contents("c")[Path("hva_1_mix.wav")]


def test_evaluate_finds_the_filters_and_dry_sources_of_a_simulated_dataset(evaluate):
    assert bss(f"simulate {ROOM}").stdout.split() == ["simulated/hva_1_mix.wav", "simulated/hva_2_mix.wav"]
    evaluate("simulated -m duet")
    (duet,) = json.loads(Path("out/summary.json").read_text())["methods"]
    assert duet["done"] == 2
    assert min(duet["sdr"]["mean"], duet["dry_sdr"]["mean"]) > 5


def test_too_few_dry_files_are_explained():
    assert "Give more" in bss("simulate hva dry/0.wav", status=2).stderr


def test_the_bundled_voices_hold_a_conversation():
    line = "simulate meeting --set room.rt60=0 --set rate=4000 --set seconds=20 -n 2"
    bss(line)
    turns = read_turns(
        Path("simulated/meeting_1.rttm"), recording="meeting_1_mix", seconds=20, warn=pytest.fail
    )
    assert min(turns.talking_seconds(2)) > 4
    assert Path("simulated/meeting_1_early_2.wav").exists()
    bss(f"{line} --set conversation=null --set early=null")
    assert not [*Path("simulated").glob("*.rttm"), *Path("simulated").glob("*early*")]


def test_files_that_were_not_simulated_stay():
    bss(f"simulate {ROOM}")
    Path("simulated/hva_1.rttm").write_text("mine")
    bss(f"simulate {ROOM} --early")
    assert Path("simulated/hva_1.rttm").read_text() == "mine"
    Path("simulated/hva_1_scene.json").unlink()
    before = contents("simulated")
    assert "was not made by" in bss(f"simulate {ROOM}", status=1).stderr
    assert contents("simulated") == before
