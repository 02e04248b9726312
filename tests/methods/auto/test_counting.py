import json

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.analysis.counting import CountingSettings, count_sources
from bss_cli.config import check
from bss_cli.core.problem import Problem
from bss_cli.separation.request import resolve_config
from tests.synthetic import make_scene


def count(audio, rate, **changes):
    settings = resolve_config("c-palm", {"counting": changes})["counting"]
    problem = Problem(audio.astype(np.float32), rate, 0)
    return count_sources(problem, check(settings, CountingSettings, "counting"))


@pytest.mark.parametrize(
    ("n_sources", "n_channels"), [(1, 2), (2, 2), (3, 2), (4, 2), (1, 5), (5, 3), (6, 8)]
)
def test_talkers_are_counted(n_sources, n_channels):
    scene = make_scene(n_sources, n_channels, seconds=8, rate=16000, rt60=0.2)
    found = count(scene.mixture, scene.rate)
    assert found.count == n_sources
    assert found.confidence > 0.6


@pytest.mark.parametrize("rate", [8000, 44100])
def test_the_evidence_holds_the_true_delays_at_any_rate(rate):
    evidence = json.loads(json.dumps(count(make_scene(3, 2, rate=rate).mixture, rate).evidence))
    delays = 1000 * np.array([-0.8, 0, 0.8]) * 0.08 / 343
    assert evidence["cue"] == "delay_ms"
    np.testing.assert_allclose(sorted(evidence["places"][:3]), delays, atol=0.02)


def test_panned_sources_are_counted_by_level():
    scene, pans = make_scene(3, 2), np.radians([15, 45, 70])
    found = count(np.stack([np.cos(pans), np.sin(pans)]) @ scene.dry, scene.rate)
    assert (found.count, found.evidence["cue"]) == (3, "pan_degrees")
    np.testing.assert_allclose(sorted(found.evidence["places"][:3]), [15, 45, 70], atol=1)


def test_talkers_who_take_turns_at_unequal_levels_are_counted():
    scene = make_scene(3, 2, seconds=9, rate=16000)
    turn = np.arange(scene.images.shape[-1]) // (3 * scene.rate) == np.arange(3)[:, None, None]
    assert count(np.sum(scene.images * turn * [[[1]], [[0.3]], [[1]]], axis=0), scene.rate).count == 3


def test_one_pair_may_see_what_another_cannot():
    scene = make_scene(2, 2, rate=16000)
    audio = np.concatenate([scene.mixture, np.roll(scene.mixture[:1], 3)])  # The outer pair sees one place.
    assert count(audio, scene.rate, pairs=1).count == 1
    assert count(audio, scene.rate).count == 2


def test_a_capped_count_is_doubtful():
    scene = make_scene(3, 2)
    with pytest.warns(UserWarning, match="give --sources"):
        result = bss_cli.separate(
            scene.mixture.T, scene.rate, "binwise", n_sources="auto", config={"counting.max_sources": 2}
        )
    assert result.details["count"]["count"] == 2
    assert result.details["count"]["confidence"] < 0.2


@pytest.mark.parametrize(
    "audio",
    [
        np.zeros((2, 8000)),
        np.random.default_rng(0).standard_normal((3, 32000)),
        np.ones((2, 600)),
        np.ones((1, 8000)),
    ],
    ids=["silence", "noise", "short", "mono"],
)
def test_without_evidence_there_is_one_source_and_no_confidence(audio):
    found = count(audio, 8000)
    assert (found.count, found.confidence) == (1, 0)


def test_the_recorded_talkers_are_counted(shared_data):
    folders = ("two_talkers", "three_talkers", "array", "underdetermined")
    right = []
    for path in (path for folder in folders for path in (shared_data / folder).glob("*_mix.wav")):
        audio, rate = soundfile.read(path)
        images = list(path.parent.glob(path.name.replace("_mix", "_sim_*")))
        right.append(count(audio.T / audio.std(), rate).count == len(images))
    assert np.mean(right) >= 0.8
