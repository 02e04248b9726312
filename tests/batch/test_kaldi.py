import json
from pathlib import Path

import numpy as np
import pytest

from tests.commands import QUICK, bss, metrics, save, sources


def write(name, *lines):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def results():
    return sorted(path.name for path in Path("separated/hva").iterdir())


def test_results_are_named_by_id_and_paths_read_as_a_recipe_would(mix, scene):
    save("recipe/audio/with space.wav", 0.05 * scene.mixture, scene.rate)
    for k, channel in enumerate(0.05 * scene.mixture):
        save(f"ch{k}.wav", channel[None], scene.rate)
    lines = ["one mix.wav\r", "", "../../two\taudio/with space.wav ", "three ch0.wav ch1.wav"]
    write("recipe/data/dev/wav.scp", *lines)
    bss(f"separate recipe/data/dev/wav.scp {QUICK} --sync none")
    assert results() == ["one", "three", "two"]
    for name in ("two", "three"):
        np.testing.assert_array_equal(sources(f"separated/hva/{name}"), sources("separated/hva/one"))
    again = bss(f"separate recipe/data/dev {QUICK} --sync none --resume --json").stdout
    assert [json.loads(line)["status"] for line in again.splitlines()] == ["resumed"] * 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bad touch ran |", "line 1: 'bad' is a command"),
        ("bad | touch ran", "is a command"),
        ("bad wav.ark:12", "Kaldi archive"),
        ("bad -", "has no file"),
        ("bad", "has no file"),
        ("bad absent.wav", "absent.wav"),
        ("good mix.wav", "line 2: 'good' is listed twice"),
    ],
)
def test_a_line_that_is_no_plain_path_fails_alone(mix, line, message):
    write("wav.scp", line, "good mix.wav")
    done = bss(f"separate wav.scp {QUICK}", 1)
    assert message in done.stderr
    assert "1 of 2 inputs failed" in done.stderr
    assert (results(), Path("ran").exists()) == (["good"], False)


def evaluated(line):
    return json.loads(bss(f"evaluate {line} {QUICK} --filter-length 32 --no-report --json").stdout)


def test_evaluate_takes_the_sources_and_the_turns_from_beside_the_list(mix, scene):
    write("data/wav.scp", "rec1 mix.wav")
    assert "no truth" in bss("evaluate data", 2).stderr
    for k, image in enumerate(0.05 * scene.images, 1):
        write(f"data/spk{k}.scp", "other absent.wav", f"rec1 {save(f'{k}.wav', image, scene.rate)}")
    turn = "SPEAKER {} 1 0 4 <NA> <NA> {} <NA> <NA>".format
    write("data/rttm", turn("other", "c"), turn("rec1", "a"), turn("rec1", "b"))
    for dataset in ("data", "data/wav.scp"):
        run = evaluated(dataset)
        assert (run["mixture"], run["options"]["references"]) == ("rec1", ["1.wav", "2.wav"])
        assert run["turn_scores"]["der"] < 50
    assert metrics(run["folder"])["scores"]["sdr"] == run["scores"]["sdr"]
    Path("data/rttm").rename("truth.rttm")
    assert evaluated("data --true-turns truth.rttm")["turn_scores"] == run["turn_scores"]


def test_evaluate_runs_no_command_and_scores_no_part_of_a_list(mix):
    write("wav.scp", "good mix.wav", "bad touch ran |")
    assert "is a command" in bss("evaluate wav.scp", 2).stderr
    assert not Path("ran").exists()
