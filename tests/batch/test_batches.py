import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.commands import QUICK, bss, contents, metrics, save, sources, spawn

OUT = Path("separated/hva")


def statuses(line):
    return [json.loads(row)["status"] for row in bss(f"{line} --json").stdout.splitlines()]


def test_a_folder_is_searched_but_for_hidden_files_and_results(workdir, scene):
    for name in ["a/mix.wav", "b/mix.wav", "b/deep/Take 2.WAV", ".hidden.wav", ".trash/old.wav"]:
        save(name, scene.mixture, scene.rate)
    Path("notes.txt").write_text("not audio")
    for out in ("separated", "separated", "elsewhere"):
        bss(f"separate . {QUICK} -o {out}")
        found = {folder.name: metrics(folder)["input"] for folder in Path(out, "hva").iterdir()}
        assert found == {"a_mix": "a/mix.wav", "b_mix": "b/mix.wav", "Take 2": "b/deep/Take 2.WAV"}


def test_a_later_run_on_a_namesake_keeps_the_earlier_result(workdir, scene):
    for name in ["a/mix.wav", "b/mix.wav", "a/mix.wav"]:
        save(name, scene.mixture, scene.rate)
        bss(f"separate {name} {QUICK}")
    assert sorted(metrics(folder)["input"] for folder in OUT.iterdir()) == ["a/mix.wav", "b/mix.wav"]


def test_names_in_any_script_or_encoding(workdir, scene):
    stems = ["会議 1", "Ünï", os.fsdecode(b"caf\xe9")]
    for stem in stems:
        save(f"in/{stem}.wav", scene.mixture, scene.rate)
    output, errors = spawn(f"separate in {QUICK}", text=False).communicate()
    assert all(Path(os.fsdecode(line)).is_file() for line in output.splitlines()), errors
    assert {metrics(OUT / stem)["input"] for stem in stems} == {f"in/{stem}.wav" for stem in stems}


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_failure_does_not_stop_the_rest(mix, jobs):
    Path("broken.wav").write_text("RIFF")
    result = bss(f"separate broken.wav mix.wav {QUICK} -j {jobs} --json", status=1)
    assert [json.loads(row)["status"] for row in result.stdout.splitlines()] == ["failed", "done"]
    assert "1 of 2 inputs failed:\n  broken.wav" in result.stderr
    assert [folder.name for folder in OUT.iterdir()] == ["mix"]


@pytest.mark.parametrize("inputs", ["mix.wav", "mix.wav other.wav"])
def test_results_do_not_depend_on_the_jobs(mix, scene, inputs):
    save("other.wav", scene.mixture[::-1], scene.rate)
    for jobs in (1, 2):
        bss(f"separate {inputs} -m full-rank -n 3 -j {jobs} -o {jobs}")
    # A kernel that this process has just compiled may round differently from the workers' cached one.
    np.testing.assert_allclose(sources("1/full-rank/mix"), sources("2/full-rank/mix"), atol=1e-4)


def test_a_rerun_replaces_its_own_files_and_no_others(mix):
    bss(f"separate mix.wav {QUICK}")
    (OUT / "mix/notes.txt").write_text("mine")
    bss(f"separate mix.wav {QUICK} -n 1 --format flac")
    assert set(map(str, contents(OUT))) == {"mix/source_1.flac", "mix/metrics.json", "mix/notes.txt"}


@pytest.mark.parametrize("change", ["--set iterations=21", "--seed 1", "--mono", "-n 1"])
def test_resume_redoes_a_result_whose_settings_changed(mix, change):
    line = f"separate mix.wav {QUICK} --resume"
    assert [*statuses(line), *statuses(line), *statuses(f"{line} {change}")] == ["done", "resumed", "done"]


def test_resume_redoes_a_result_whose_input_changed_or_whose_file_is_gone(mix, scene):
    line = f"separate mix.wav {QUICK} --resume"
    bss(line)
    before = mix.stat()
    save("mix.wav", 0.04 * scene.mixture, scene.rate)
    os.utime(mix, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert statuses(line) == ["done"]
    (OUT / "mix/source_2.wav").unlink()
    assert statuses(line) == ["done"]
