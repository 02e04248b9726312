"""Whose folder is whose: between runs, between inputs, and against files that bss did not write."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bss_cli.batch.naming import identity, result_folders
from bss_cli.batch.staging import discard_staging, locked, new_draft
from tests.commands import QUICK, bss, contents, metrics, save, shell, sources, spawn

OUT = Path("separated/hva")


def entries(folder):
    return sorted(path.name for path in folder.iterdir())


def owners():
    return {folder.name: os.path.relpath(metrics(folder)["input_path"]) for folder in OUT.iterdir()}


def test_eight_runs_at_once_all_end_whole(workdir, scene):
    names = ["a/mix.wav", "b/mix.wav", "c/mix.wav", "d/mix.wav", "a/mix.flac", "a/other.wav"]
    inputs = {name: 0.05 * np.roll(scene.mixture, 999 * k, axis=-1) for k, name in enumerate(names)}
    for name, audio in inputs.items():
        save(name, audio, scene.rate, "PCM_24")
    runs = [(name, spawn(f"separate {name} {QUICK} --json")) for name in [*names, *names[:2]]]
    for name, run in runs:
        output, errors = run.communicate()
        assert run.returncode == 0, errors
        assert metrics(Path(json.loads(output)["paths"][0]).parent)["input"] == name
    assert sorted(owners().values()) == sorted(names)
    for folder, name in owners().items():
        np.testing.assert_allclose(sources(OUT / folder).sum(axis=0), inputs[name], atol=1e-3)


def test_a_folder_in_use_is_left_to_its_run(mix):
    with locked(OUT / "mix", "/elsewhere/mix.wav", lambda _: False):
        work = new_draft(OUT / "mix")
        assert "is in use by another run" in bss(f"separate mix.wav {QUICK} --resume").stderr
        discard_staging(OUT / "mix")
        assert work.is_dir()
    assert owners() == {"mix_wav": "mix.wav"}


def test_a_second_run_on_one_file_waits_its_turn(mix):
    with locked(OUT / "mix", identity(mix), lambda _: False):
        run = spawn(f"separate mix.wav {QUICK}")
        assert any("Waiting for another run" in line for line in run.stderr)
    run.communicate()
    assert owners() == {"mix": "mix.wav"}


@pytest.mark.parametrize("resumes", [False, True])
def test_a_result_is_not_taken_over_after_its_input_moves(workdir, scene, resumes):
    save("old/mix.wav", scene.mixture, scene.rate)
    save("other/mix.wav", scene.mixture[::-1], scene.rate)
    bss(f"separate old/mix.wav {QUICK}")
    Path("old").rename("new")
    if resumes:
        assert "its result is kept" in bss(f"separate new/mix.wav {QUICK} --resume").stderr
    assert "holds the result of" in bss(f"separate other/mix.wav {QUICK}").stderr or resumes
    assert owners() == {"mix": "new/mix.wav" if resumes else "old/mix.wav", "mix_wav": "other/mix.wav"}
    assert "is replaced" in bss(f"separate new/mix.wav {QUICK}").stderr
    assert owners() == {"mix": "new/mix.wav", "mix_wav": "other/mix.wav"}


@pytest.mark.parametrize("name", ["mix", "mix/metrics.json", "mix/source_7.wav"])
def test_what_another_tool_wrote_stays_where_it_is(mix, name):
    (OUT / name).parent.mkdir(parents=True)
    (OUT / name).write_text("mine")
    for expected in ("done", "resumed"):
        assert json.loads(bss(f"separate mix.wav {QUICK} --resume --json").stdout)["status"] == expected
    assert "give another --name" in bss(f"separate mix.wav {QUICK} --name mix", status=1).stderr
    assert (OUT / name).read_text() == "mine"
    assert entries(OUT) == ["mix", "mix_wav"]


def test_the_users_file_in_our_folder_is_not_overwritten(mix):
    bss(f"separate mix.wav {QUICK} -n 1")
    (OUT / "mix/source_2.wav").write_text("mine")
    before = contents(OUT / "mix")
    assert "holds source_2.wav" in bss(f"separate mix.wav {QUICK}").stderr
    assert contents(OUT / "mix") == before


def test_a_source_that_was_edited_in_place_is_kept(mix):
    bss(f"separate mix.wav {QUICK}")
    edited = (OUT / "mix/source_1.wav").read_bytes()[:-4] + b"edit"
    (OUT / "mix/source_1.wav").write_bytes(edited)
    assert "kept as kept_source_1.wav" in bss(f"separate mix.wav {QUICK}").stderr
    assert (OUT / "mix/kept_source_1.wav").read_bytes() == edited
    assert entries(OUT / "mix") == ["kept_source_1.wav", "metrics.json", "source_1.wav", "source_2.wav"]


def test_piped_runs_are_named_or_say_what_they_replace(mix):
    run = f"bss separate - {QUICK} < mix.wav"
    errors = shell(f"{run}; {run} --name take1; {run}", check=True).stderr
    assert entries(OUT) == ["stdin", "take1"]
    assert errors.count("this replaces the result of an earlier input (standard input)") == 1


@pytest.mark.parametrize("rest", ["--name ../up", "--name .hidden", "--name ''", "other.wav --name both"])
def test_a_name_must_be_that_of_one_folder(mix, rest):
    assert "--name" in bss(f"separate mix.wav {QUICK} {rest}", status=2).stderr


def test_a_long_name_is_cut_between_letters(workdir):
    assert result_folders([Path("会" * 70 + ".wav")], OUT) == [OUT / ("会" * 66)]


def test_a_batch_outlasts_the_reader_of_its_output(workdir, scene):
    for index in range(3):
        save(f"in/{index}.wav", scene.mixture[:, : scene.rate * 3 // 4], scene.rate)  # Short enough to warn.
    with spawn(f"separate in {QUICK}", stderr=subprocess.STDOUT) as run:
        run.stdout.close()
    assert (run.returncode, len(owners())) == (0, 3)
