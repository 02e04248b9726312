import numpy as np
import pytest

import bss_cli
from tests.conversations import make_talk, room_noise
from tests.synthetic import image_sdr, make_scene, run_method
from tests.walking import make_walk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"refinements": []}
NO_TESTS = {"thresholds": {"may_move": -1, "motion": 2}}


def test_without_the_cheap_tests_walkers_still_get_the_moving_route():
    details = run_method(make_walk([[-0.6, -0.1], [0.6, 0.1]]), "auto", NO_TESTS).details
    assert details["route"] == "moving"
    assert details["contest"]["moving"] > details["contest"]["static"] + 2


def test_a_refinement_that_spoils_the_result_is_dropped():
    scene = make_scene(seconds=3)
    spoiler = {"method": "full-rank", "stft": {"length": "2ms"}, "iterations": 30}
    settings = {"noisy": None, "thresholds": {"good_db": 99}, "refinements": [spoiler, {"method": "c-palm"}]}
    assert run_method(scene, "auto", settings).details["chain"] == ["full-rank", "c-palm"]


def test_a_clear_case_runs_one_route():
    details = run_method(make_scene(seconds=2), "auto", QUICK).details
    assert details["route"] == "static"
    assert list(details["contest"]) == ["static"]


def test_much_noise_rules_the_static_route_out():
    scene = make_scene(2, 3)
    noise = 0.5 * room_noise(np.random.default_rng(0), scene.mixture.shape)
    result = bss_cli.separate((scene.mixture + noise).T, scene.rate, n_sources=2, jobs=1)
    assert result.details["route"] == "noisy"


def test_a_conversation_route_that_does_badly_loses_to_a_rival():
    talk = make_talk([0, 1] * 3, 2, overlap=1.5, snr_db=50)
    spoilt = {"conversation.voices": {"stft.length": "4ms", "learning_iterations": 0, "iterations": 0}}
    results = [
        bss_cli.separate(talk.mixture.T, talk.rate, n_sources=2, jobs=1, config=QUICK | changes)
        for changes in ({}, spoilt | {"thresholds.good_db": 99})
    ]
    assert [result.details["route"] for result in results] == ["conversation", "static"]
    assert image_sdr(talk.images, results[1].sources.swapaxes(1, 2)) > 12


@pytest.mark.parametrize(("least", "has_rivals"), [(0, False), (1, True)])
def test_a_conversation_with_much_overlap_must_beat_the_other_routes(least, has_rivals):
    talk = make_talk([0, 1] * 3, 2, snr_db=50)
    config = QUICK | {"thresholds": {"turn_taking": least, "good_db": 0}, "start_bandwidth": 500}
    details = bss_cli.separate(talk.mixture.T, talk.rate, n_sources=2, jobs=1, config=config).details
    assert details["route"] == "conversation"
    assert ("static" in details["contest"]) == has_rivals
