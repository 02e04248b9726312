"""Corpora as they are downloaded, and what a paper needs of an evaluation."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from bss_cli.cli.datasets import read_dataset
from bss_cli.errors import ConfigError
from tests.commands import save
from tests.synthetic import make_scene

QUICK = "--set iterations=3 --set stft.length=512"


def cases_of(dataset, files, **options):
    """`files` are names, with the recordings that they are for after a colon if they hold turns."""
    for name, _, recordings in (entry.partition(":") for entry in files.split()):
        line = "{} 1 0 1\n" if name.endswith("uem") else "SPEAKER {} 1 0 1 <NA> <NA> ann <NA> <NA>\n"
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("".join(map(line.format, recordings.split(","))))
    return {case.name: case for case in read_dataset(Path(dataset), Path("out"), **options)}


def names(paths):
    return " ".join(path.name for path in paths)


def test_each_of_amis_arrays_is_a_recording_of_its_session(workdir):
    audio = "Array1-02 Array1-01 Array2-01 Array2-02 Headset-0 Headset-1 Mix-Headset"
    files = " ".join(f"ami/ES1/audio/ES1.{name}.wav" for name in audio.split())
    cases = cases_of("ami", f"{files} setup/a/ES1.rttm:ES1 setup/b/all.uem:ES0,ES1", turns=[Path("setup")])
    assert list(cases) == [f"ES1/audio/ES1.{name}" for name in ("Array1", "Array2", "Headset")]
    case = cases["ES1/audio/ES1.Array1"]
    assert (
        names([*case.inputs, case.turns, case.uem]) == "ES1.Array1-01.wav ES1.Array1-02.wav ES1.rttm all.uem"
    )
    assert case.recording[0] == "ES1"


def test_chimes_channels_come_in_order_and_without_the_headset(workdir):
    files = " ".join(f"c/S02_U01.CH{k}.wav" for k in (0, 1, 2, 10)) + " c/S09/ch0.wav c/S09/ch1.wav"
    cases = cases_of("c", f"{files} c/talk.wav c/dev.rttm:S02,S09,talk")
    assert {name: (names(case.inputs), case.session) for name, case in cases.items()} == {
        "S02_U01": ("S02_U01.CH1.wav S02_U01.CH2.wav S02_U01.CH10.wav", "S02"),
        "S09/S09": ("ch0.wav ch1.wav", "S09"),
        "talk": ("talk.wav", "talk"),
    }


@pytest.mark.parametrize(("condition", "ending"), [("mix_clean_reverb", "_reverb"), ("mix_both", "")])
def test_one_condition_finds_its_sources_next_door(workdir, condition, ending):
    folders = "mix_clean_reverb mix_both s1 s2 s1_reverb s2_reverb"
    (case,) = cases_of(f"tt/{condition}", " ".join(f"tt/{name}/a.wav" for name in folders.split())).values()
    assert case.references == (Path(f"tt/s1{ending}/a.wav"), Path(f"tt/s2{ending}/a.wav"))


@pytest.mark.parametrize(
    ("header", "inputs", "references"),
    [
        ("ID,mix_wav,mix_wav_format,s1_wav,s2_wav", "b", "d e"),
        ("id,audio_filepath,duration,speaker_1_path,speaker_2_path", "b", "d e"),
        ("id,noisy,audio,clean,noise", "b", "d"),
        ("channel_2,channel_1,x,source_1,target_2", "b a", "d"),
    ],
)
def test_other_toolkits_headers_are_read(workdir, header, inputs, references):
    Path("list.csv").write_text(f"{header}\na,b,c,d,e\n")
    (case,) = cases_of("list.csv", "").values()
    assert (names(case.inputs), names(case.references)) == (inputs, references)


@pytest.mark.parametrize(
    ("header", "lack"), [("mixture,left,right", "true sources"), ("both,one,two", "mixtures")]
)
def test_a_missing_column_is_named(workdir, header, lack):
    Path("list.csv").write_text(f"{header}\na.wav,b.wav,c.wav\n")
    with pytest.raises(ConfigError, match=f"no column of {lack}.* among: {header.replace(',', ', ')}"):
        cases_of("list.csv", "")


def test_a_file_per_channel_is_separated_and_scored_within_its_uem(evaluate):
    scene = make_scene(2, seconds=2, rt60=0.02)
    for k, channel in enumerate(scene.mixture, 1):
        save(f"data/S1_U1.CH{k}.wav", channel, scene.rate)
    Path("data/S1.rttm").write_text(
        "".join(f"SPEAKER S1 1 0 1 <NA> <NA> {name} <NA> <NA>\n" for name in "ab")
    )
    line = f"data -m auxiva {QUICK} --json --resume"
    whole = json.loads(evaluate(line).stdout)
    Path("data/S1.uem").write_text("S1 1 0 1\n")
    part = json.loads(evaluate(line).stdout)
    assert whole["channels"] == 2
    assert part["turn_scores"]["false_alarm"] == 0 < whole["turn_scores"]["false_alarm"]


def test_seeds_are_averaged_within_a_mixture_and_listed_by_source(evaluate, write_case):
    write_case("a")
    evaluate(f"data -m ilrma {QUICK} --seed 4 --seeds 2", report=True)
    rows = list(csv.DictReader(Path("out/sources.csv").read_text().splitlines()))
    assert [row["seed"] + row["source"] for row in rows] == ["41", "42", "51", "52"]
    by_seed = np.reshape([float(row["sdr"]) for row in rows], (2, 2)).mean(axis=1)
    summary = json.loads(Path("out/summary.json").read_text())
    (method,), (result,) = summary["methods"], summary["results"]
    assert result["sdr"] == pytest.approx(by_seed.mean(), abs=1e-3)
    assert 0 < method["seed_sd"] == pytest.approx(by_seed.std(ddof=1), abs=1e-3)
    assert "SD of seeds" in Path("out/table.tex").read_text()
