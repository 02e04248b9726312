import json

import numpy as np
import pytest

from bss_cli.core.problem import Problem
from bss_cli.errors import ConfigError, UnsuitableError
from bss_cli.methods import registry
from bss_cli.methods.auto.candidates import Candidate, blend, blended_window, weigh, without_hopeless
from bss_cli.models.judge import Judge
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, images_by, make_scene, run_method
from tests.walking import make_walk

QUICK = {"refinements": [], "moving": None}


def methods_tried(estimate):
    return sorted(candidate["method"] for candidate in estimate.details["candidates"])


@pytest.mark.parametrize(("n_sources", "n_channels", "least"), [(2, 2, 14), (3, 2, 9), (3, 16, 10)])
def test_fewer_as_many_or_more_sources_than_microphones(n_sources, n_channels, least):
    scene = make_scene(n_sources, n_channels)
    estimate = run_method(scene, "auto")
    assert image_sdr(scene.images, estimate.images) > least
    np.testing.assert_allclose(estimate.images.sum(axis=0), scene.mixture, atol=0.02)
    assert estimate.details["chain"] == ["full-rank", "c-palm", "w-blind"]
    assert ("hva" in methods_tried(estimate)) == (n_sources == 2)


def test_walking_talkers_take_the_moving_path():
    scene = make_walk([[-0.6, -0.1], [0.6, 0.1]])
    estimate = run_method(scene, "auto")
    assert estimate.details["moving"]
    assert len(estimate.tracks.delay_ms) == 2
    assert image_sdr(scene.images, estimate.images) > image_sdr(
        scene.images, run_method(scene, "auto", QUICK).images
    )


def test_the_note_and_the_details_tell_what_was_chosen():
    estimate = run_method(make_scene(seconds=2), "auto", QUICK)
    candidates = json.loads(json.dumps(estimate.details, allow_nan=False))["candidates"]
    assert candidates == sorted(candidates, key=lambda candidate: candidate["cost"])
    assert sum(candidate["weight"] for candidate in candidates) == pytest.approx(1, abs=1e-3)
    assert estimate.note.startswith(
        f"auto chose {candidates[0]['method']} at {candidates[0]['window_ms']} ms"
    )


def test_the_result_does_not_depend_on_the_jobs():
    scene = make_scene(seconds=2)
    with Workers(3) as workers:
        together = run_method(scene, "auto", QUICK, workers=workers)
    assert np.array_equal(together.images, run_method(scene, "auto", QUICK).images)


def test_the_model_repeats_the_separation_in_the_same_order():
    scene = make_scene()
    estimate = run_method(scene, "auto")
    again = images_by(estimate.model, scene.mixture)
    assert np.sum((again - estimate.images) ** 2) < 0.05 * np.sum(again**2)


def test_a_start_that_fails_gets_no_weight():
    starts = [{"method": "binwise", "alignment": "none", "coupling": {"widths_hz": []}}, {"method": "hva"}]
    settings = QUICK | {"starts": {"always": starts, "two_sources": [], "music": []}}
    best, worst = run_method(make_scene(), "auto", settings).details["candidates"]
    assert (best["method"], worst["method"]) == ("hva", "binwise")
    assert worst["weight"] < 0.05


def test_the_judge_prefers_true_images_to_swapped_or_mixed_ones():
    scene = make_scene()
    spectra = np.fft.rfft(scene.images)
    spectra[..., 2000:4000] = spectra[::-1, :, 2000:4000].copy()
    judge = Judge(Problem(scene.mixture, scene.rate, 2))
    for wrong in np.fft.irfft(spectra), 0.7 * scene.images + 0.3 * scene.images[::-1]:
        assert judge.cost(scene.images) < judge.cost(wrong) - 0.1


def test_blending_matches_the_orders_and_follows_the_weights():
    images = make_scene(3, seconds=1).images
    pair = [Candidate("b", 400, 5 * images[[2, 0, 1]], cost=np.log(3)), Candidate("a", 25, images, cost=0)]
    np.testing.assert_allclose(blend(weigh(pair, temperature=1)), 2 * images, atol=1e-5)
    assert blended_window(weigh(pair, temperature=1)) == pytest.approx(50)
    np.testing.assert_allclose(blend(weigh(pair, temperature=0)), images)


def test_sustained_notes_bring_in_the_music_starts():
    scene = make_scene(seconds=2)
    time = np.arange(scene.images.shape[-1]) / scene.rate
    chord = sum(np.sin(2 * np.pi * pitch * k * time) for pitch in (196, 247) for k in range(1, 9))
    scene.images[0] = chord / 4
    assert methods_tried(run_method(scene, "auto", QUICK)).count("ilrma") == 3


def test_beyond_the_reach_of_clustering_the_other_starts_serve():
    starts = {"two_sources": [{"method": "auxiva", "iterations": 2}], "music": []}
    estimate = run_method(make_scene(9, 9, seconds=1), "auto", {"starts": starts})
    assert (methods_tried(estimate), estimate.details["chain"]) == (["auxiva"], [])
    with pytest.raises(UnsuitableError, match="Lower --sources"):
        run_method(make_scene(9, 2, seconds=1), "auto")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"starts": {"always": [], "two_sources": [], "music": []}}, "at least one"),
        ({"refinements": [{"iterations": 3}]}, "names no method"),
        ({"refinements": [{"method": "duet"}]}, "duet takes no start"),
        ({"starts": {"music": [{"method": "auto"}]}}, "auto has no window"),
    ],
)
def test_a_wrong_chain_is_explained(settings, message):
    with pytest.raises(ConfigError, match=message):
        registry.resolve({"method": "auto", **settings})


def test_only_a_start_far_behind_its_own_method_is_dropped():
    runs = [("binwise", 1.0), ("binwise", 1.3), ("binwise", 1.5), ("ilrma", 40.0)]
    candidates = [Candidate(method, 256, np.empty(0), cost) for method, cost in runs]
    assert [one.cost for one in without_hopeless(candidates)] == [1.0, 1.3, 40.0]


def test_starts_in_a_narrow_band_separate_the_band_above_it_too():
    scene = make_scene(seconds=3, rate=16000)
    images = run_method(scene, "auto", {"refinements": []}).images
    true, found = (np.fft.rfft(x)[..., 3 * 4500 :].astype(complex) for x in (scene.images, images))
    assert image_sdr(np.fft.irfft(true), np.fft.irfft(found)) > 10
