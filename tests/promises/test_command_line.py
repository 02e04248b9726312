"""A script written against the released command line keeps working."""

import io
import json
import shlex
from pathlib import Path

import click
import numpy as np
import pytest
import soundfile

from bss_cli.cli.main import bss as root
from tests.commands import bss, metrics, save, sources
from tests.promises.stored import REFERENCES, interface, lost_keys, stored

COMMANDS = interface("commands")
MIX = "dataset/talk_mix.flac"
FEW = "--set iterations=5"


@pytest.mark.parametrize(("name", "flags"), COMMANDS.values(), ids=COMMANDS)
def test_every_flag_is_still_there_and_takes_what_it_took(name, flags):
    options = {
        flag: option
        for option in root.get_command(click.Context(root), name).params
        for flag in option.opts + option.secondary_opts
    }
    for flag, description in flags.items():
        kind, *choices = description.split()
        option = options[flag]
        assert option.is_flag == (kind == "switch"), flag
        assert option.multiple or kind != "values", flag
        for choice in choices:
            option.type.convert(choice, option, None)


def test_separate_with_every_option_that_shapes_the_files():
    Path("mine.yaml").write_text("method: hva\niterations: 50\n")
    line = bss(
        f"separate {MIX} --config mine.yaml {FEW} --sources 2 --out kept --jobs 1 --seed 3 --channels 1,2 "
        f"--ref-mic 2 --format flac --bits 16 {REFERENCES} --filter-length 512 --scorer mir_eval --plot "
        "--json --quiet"
    ).stdout
    printed, record = json.loads(line), metrics("kept/hva/talk_mix")
    assert printed.items() >= record.items()
    assert printed["status"] == "done"
    assert "kept/hva/talk_mix/source_2.flac" in printed["paths"]
    assert (record["iterations"], record["seed"], record["sources"]) == (5, 3, 2)
    assert record["options"].items() >= {"channels": [1, 2], "mono": True, "ref_mic": 2}.items()
    assert (record["scores"]["filter_length"], record["scores"]["scorer"]) == (512, "mir_eval")
    assert soundfile.info("kept/hva/talk_mix/source_1.flac").subtype == "PCM_16"
    assert Path("kept/hva/talk_mix/plot.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_allclose(sources("kept/hva/talk_mix").sum(axis=0)[0], mixture()[1], atol=1e-3)


def test_by_default_there_is_a_source_per_channel_and_they_add_up():
    printed = bss(f"separate {MIX} -j 1 -q").stdout
    assert "separated/auto/talk_mix/source_2.wav" in printed.split()
    assert soundfile.info("separated/auto/talk_mix/source_1.wav").subtype == "FLOAT"
    images = sources("separated/auto/talk_mix")
    assert len(images) == 2
    np.testing.assert_allclose(images.sum(axis=0), mixture(), atol=1e-3)


def test_merged_files_are_the_microphones_of_one_recording():
    for name, channel in zip(("left", "right"), mixture(), strict=True):
        save(f"{name}.wav", channel[None], 8000)
    bss(f"separate {MIX} -m hva {FEW} -j 1 --mono")
    printed = bss(f"separate left.wav right.wav --merge -m hva {FEW} -j 1 --mono").stdout
    assert "separated/hva/left/source_1.wav" in printed.split()
    np.testing.assert_allclose(sources("separated/hva/left"), sources("separated/hva/talk_mix"), atol=1e-4)


def test_standard_output_gets_a_channel_per_source():
    bss(f"separate {MIX} -m hva {FEW} -j 1 --mono")
    piped = soundfile.read(io.BytesIO(bss(f"separate {MIX} -m hva {FEW} -j 1 -o -").stdout_bytes))[0]
    np.testing.assert_allclose(piped.T, sources("separated/hva/talk_mix")[:, 0], atol=1e-6)


def test_resume_keeps_a_finished_result():
    line = f"separate {MIX} -m hva {FEW} -j 1 --resume"
    bss(line)
    first = metrics("separated/hva/talk_mix")
    bss(line)
    assert metrics("separated/hva/talk_mix") == first


def test_evaluate_with_every_option():
    Path("mine.yaml").write_text("method: auxiva\n")
    lines = bss(
        f"evaluate dataset --method hva -c mine.yaml --sweep lambda=0.04,0.08 {FEW} -n 2 -o compared -j 1 "
        "--seed 3 --channels 1,2 --mono --ref-mic 1 --format flac --bits 24 --filter-length 32 --scorer bss "
        "--json -q --resume"
    ).stdout.splitlines()
    rows = {row["label"]: row for row in map(json.loads, lines)}
    assert set(rows) == {"hva_lambda=0.04", "hva_lambda=0.08", "mine"}
    assert rows["mine"].items() >= {"mixture": "talk", "status": "done", "reason": None, "seed": 3}.items()
    assert soundfile.info(Path(rows["mine"]["folder"], "source_1.flac")).subtype == "PCM_24"
    assert Path("compared/report.html").is_file()


def test_score_with_every_option():
    old = stored("result/metrics.json")["scores"]
    estimates = "-e dataset/talk_mix.flac --estimate dataset/talk_sim_1.flac"
    references = "-r dataset/talk_sim_1.flac --reference dataset/talk_sim_2.flac"
    line = f"score {references} {estimates} --mixture {MIX} --filter-length 32 --scorer bss --json"
    scores = json.loads(bss(line).stdout)
    assert not lost_keys(old, scores)
    assert scores["permutation"] == [1, 0]
    mixture_sdr = old["sdr"][1] - old["sdr_improvement"][1]
    assert scores["sdr"][1] == pytest.approx(mixture_sdr, abs=0.01)


def test_simulate_with_every_option():
    for name, channel in zip("ab", mixture(), strict=True):
        save(f"{name}.wav", channel[None], 8000)
    Path("room.yaml").write_text(bss("simulate --show c-palm").stdout)
    changes = "--set room.rt60=0 --set seconds=1"
    printed = bss(f"simulate room.yaml a.wav b.wav -o made {changes} -n 2 --mixtures 2 --name x --seed 1")
    assert printed.stdout.split() == ["made/x_1_mix.wav", "made/x_2_mix.wav"]
    for part in ("sim_2.wav", "src_2.wav", "filt_2.wav", "scene.json"):
        assert Path(f"made/x_2_{part}").is_file()


def test_the_demo_takes_a_method_and_a_folder():
    bss("demo --method auxiva --out shown")
    assert min(metrics("shown/auxiva/demo")["scores"]["sdr"]) > 5


@pytest.mark.parametrize(("line", "status"), [("absent.wav", 1), (f"{MIX} --set iteration=5", 2)])
def test_exit_statuses(line, status):
    assert shlex.split(line)[-1].partition("=")[0] in bss(f"separate -m hva {line}", status).stderr


def mixture():
    return soundfile.read(MIX)[0].T
