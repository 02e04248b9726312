"""What the seven methods do with talkers in a room."""

import dataclasses

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.core.problem import Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods import registry
from bss_cli.methods.known_filters.levels import measure_levels, missing_tail
from bss_cli.methods.known_filters.models import Wideband
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, make_scene

NARROWBAND = ["duet", "l1-min", "n-lasso", "n-elasso"]
SDR_FLOORS = dict.fromkeys(NARROWBAND, 15) | {"w-lasso": 18, "w-elasso": 13, "w-exact": 22}
METHODS = list(SDR_FLOORS)


@pytest.fixture(scope="module")
def scene():
    return make_scene(3, 2, seconds=1.5, rt60=0.12)


@pytest.fixture(scope="module")
def problem(scene):
    return Problem(scene.mixture, scene.rate, 3, filters=scene.filters)


def run(problem, method, settings=None, **changes):
    stage = registry.resolve({"method": method} | (settings or {}))
    return registry.run(dataclasses.replace(problem, **changes), stage)


def run_briefly(problem, method, **changes):
    return run(problem, method, None if method == "duet" else {"iterations": 8}, **changes)


def in_order_sdr(true, found):
    """No filter, gain, delay or swap is forgiven."""
    return np.mean([image_sdr([one], [other]) for one, other in zip(true, found, strict=True)])


def with_noise(audio, level):
    return audio + level * np.random.default_rng(0).standard_normal(audio.shape, np.float32)


@pytest.mark.parametrize(("method", "floor"), SDR_FLOORS.items())
def test_dry_sources_and_images_are_recovered(scene, problem, method, floor):
    estimate = run(problem, method)
    assert min(in_order_sdr(scene.dry, estimate.dry), in_order_sdr(scene.images, estimate.images)) > floor


@pytest.mark.parametrize("method", ["w-lasso", "w-exact"])
def test_a_spare_microphone_makes_recovery_nearly_exact(method):
    scene = make_scene(2, 3, seconds=1.5, rt60=0.12)
    estimate = run(Problem(scene.mixture, scene.rate, 2, filters=scene.filters), method)
    assert in_order_sdr(scene.images, estimate.images) > 28


def test_w_exact_beats_duet_in_a_dead_room():
    scene = make_scene(4, 2, seconds=1.5, rt60=0)
    problem = Problem(scene.mixture, scene.rate, 4, filters=scene.filters)
    exact, duet = (in_order_sdr(scene.images, run(problem, method).images) for method in ("w-exact", "duet"))
    assert exact > duet + 1


def test_a_band_that_the_filters_stop_is_not_amplified(scene, problem):
    filters = np.diff(problem.filters, 3, prepend=0, append=0).astype(np.float32)
    dry = run(problem, "duet", audio=with_noise(0 * problem.audio, 1), filters=filters).dry
    assert np.max(dry.std(axis=1) * np.linalg.norm(filters, axis=(1, 2))) < 10


def test_w_exact_without_tolerance_adds_up_to_the_mixture(problem):
    images = run(problem, "w-exact", {"fit_tolerance": 0}).images
    assert image_sdr([problem.audio], [images.sum(axis=0)]) > 50


def test_the_fit_tolerance_keeps_noise_out(scene, problem):
    noisy = with_noise(problem.audio, 0.1)
    tolerant, strict = (run(problem, "w-exact", {"fit_tolerance": t}, audio=noisy) for t in ("auto", 0))
    assert tolerant.details["fit_tolerance"] == pytest.approx(0.1, rel=0.3)
    assert in_order_sdr(scene.dry, tolerant.dry) > in_order_sdr(scene.dry, strict.dry) + 0.5


def test_steady_sources_are_not_taken_for_noise(problem):
    steady = dataclasses.replace(problem, audio=with_noise(0 * problem.audio, 1))
    assert measure_levels(Wideband(steady, StftSettings(512, 128, "hann")), steady.rate, None).misfit < 0.21


def test_the_missing_tail_is_extrapolated():
    decay = np.exp(-np.arange(4000) / 400)[None]
    assert missing_tail(decay[:, :1000]) == pytest.approx(np.exp(-5), rel=0.05)
    assert missing_tail(np.eye(2, 100, 3)) == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_filter_s_gain_changes_only_its_dry_source(problem, method):
    gains = np.float32([1, 64, 1 / 1024])[:, None]
    plain, scaled = (run_briefly(problem, method, filters=problem.filters * g) for g in (1, gains[..., None]))
    np.testing.assert_allclose(scaled.images, plain.images, atol=1e-4)
    np.testing.assert_allclose(scaled.dry * gains, plain.dry, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_does_not_depend_on_jobs(problem, method):
    with Workers(3) as workers:
        shared = run_briefly(problem, method, workers=workers)
    np.testing.assert_array_equal(shared.images, run_briefly(problem, method).images)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", ["silence", "equal filters", "dead channel", "null at 0 Hz", "one tap"])
def test_degenerate_input_gives_finite_output(problem, method, fault):
    changes = {
        "silence": {"audio": 0 * problem.audio},
        "equal filters": {"filters": problem.filters[[0, 0, 0]]},
        "dead channel": {"filters": problem.filters * np.float32([[1], [0]])},
        "null at 0 Hz": {"filters": np.diff(problem.filters, prepend=0, append=0).astype(np.float32)},
        "one tap": {"filters": problem.filters[..., 40:41]},
    }[fault]
    estimate = run_briefly(problem, method, **changes)
    assert np.isfinite(estimate.images).all()
    assert np.isfinite(estimate.dry).all()


@pytest.mark.parametrize("spacing", ["1m", "5cm"])
def test_quality_in_the_paper_s_room(shared_data, spacing):
    def read(role):
        paths = sorted(shared_data.glob(f"known_filters/250ms_{spacing}_4talkers_{role}*.wav"))
        return np.stack([soundfile.read(path, dtype="float32")[0].T for path in paths])

    def source_sdr(method, settings=None):
        return np.mean(bss_cli.score(read("src"), run(problem, method, settings).dry).sdr)

    (mixture,) = read("mix")
    problem = Problem(mixture / mixture.std(), 11025, 4, filters=read("filt"))
    paper_stft = {"stft": {"length": 512, "hop": 256, "window": "sine"}}
    narrowband = max(source_sdr(method, paper_stft) for method in NARROWBAND)
    assert source_sdr("w-lasso") >= max(7.5, narrowband + 3)
    assert source_sdr("w-exact") >= 9.3
