"""AuxIVA, ILRMA, FastMNMF2 and DR-BSS."""

import numpy as np
import pytest

from bss_cli.core.problem import Estimate, Problem
from bss_cli.dsp.nmf import Spectra
from bss_cli.dsp.whitening import whiten
from bss_cli.methods import registry
from bss_cli.methods.determined import auxiva, dr_bss, ilrma
from bss_cli.models.low_rank import LowRankModel, random_spectra
from bss_cli.runtime.lanes import from_blocks
from bss_cli.runtime.parallel import Workers
from tests.synthetic import image_sdr, images_by, make_scene, run_method
from tests.twins import independence as twin

METHODS = ["auxiva", "ilrma", "fastmnmf", "dr-bss"]
SHORT = {"stft": {"length": 1024}, "iterations": 60}
N_BINS = 45  # One block and a part.


def white_mixture(n_channels, n_frames=120):
    """Sources whose bins swell and fade together, under a random matrix in each bin."""
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((N_BINS, n_channels, 2 * n_frames)).view(complex)
    mixing = rng.standard_normal((N_BINS, n_channels, 2 * n_channels)).view(complex)
    mixture = mixing @ (sources * rng.lognormal(0, 0.8, (n_channels, n_frames)))
    return whiten(mixture.astype(np.complex64)).white


def identity(n_rows, n_channels):
    return np.tile(np.eye(n_rows, n_channels, dtype=complex), (N_BINS, 1, 1))


def solve(module, name, white, n_sources=None, **settings):
    n_channels = white.shape[1]
    problem = Problem(np.zeros((n_channels, 1)), 8000, n_sources or n_channels)
    config = registry.find(name).configure(registry.resolve({"method": name, **settings}))
    return module.solve(problem, config, white, identity(problem.n_sources, n_channels)).demixing


def assert_same_rows(ours, expected):
    """Each row's phase is free."""
    phase = np.exp(1j * np.angle(np.sum(expected * ours.conj(), axis=2, keepdims=True)))
    np.testing.assert_allclose(ours * phase, expected, atol=2e-3 * np.abs(expected).mean())


def assert_falls(costs):
    assert np.diff(costs).max() < 1e-5
    assert costs[-1] < costs[0] - 0.1


@pytest.fixture(scope="module")
def scene():
    return make_scene()


@pytest.mark.parametrize("model", ["laplace", "gauss"])
@pytest.mark.parametrize("update", ["projection", "steering"])
@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (3, 3), (6, 6), (2, 4)])
def test_auxiva_matches_its_twin(model, update, n_sources, n_channels):
    white, expected = white_mixture(n_channels), identity(n_channels, n_channels)
    for _ in range(3):
        expected = twin.auxiva_step(white, expected, n_sources, model, update)
    ours = solve(auxiva, "auxiva", white, n_sources, model=model, update=update, iterations=3)
    assert_same_rows(ours, expected[:, :n_sources])


@pytest.mark.parametrize("model", ["laplace", "gauss"])
@pytest.mark.parametrize("update", ["projection", "steering"])
def test_the_cost_of_auxiva_never_rises(model, update):
    white = white_mixture(3)
    path = [solve(auxiva, "auxiva", white, model=model, update=update, iterations=k) for k in range(15)]
    assert_falls([twin.auxiva_cost(white, demixing, model) for demixing in path])


def low_rank_model(n_sources, n_outputs):
    white, rng = white_mixture(n_outputs), np.random.default_rng(1)
    basis, activation = (rng.uniform(0.1, 1, (size, n_sources, 3)) for size in white.shape[::2])
    spectra = Spectra(basis.swapaxes(0, 1), activation.transpose(1, 2, 0))
    gains = rng.uniform(0.1, 1, (n_sources, n_outputs))
    return white, LowRankModel(white, identity(n_outputs, n_outputs), gains, spectra, Workers())


def factors(spectra):
    """As the twin has them: (bins or frames, sources, components)."""
    return spectra.basis.swapaxes(0, 1), spectra.activation.transpose(2, 0, 1)


def parameters(model):
    return from_blocks(model.demixing, N_BINS), *factors(model.spectra), model.gains


@pytest.mark.parametrize(("n_sources", "n_outputs"), [(2, 2), (4, 2), (2, 3), (6, 6)])
def test_the_low_rank_model_matches_its_twin(n_sources, n_outputs):
    white, model = low_rank_model(n_sources, n_outputs)
    expected = [array.astype(np.result_type(array, float)) for array in parameters(model)]
    for _ in range(3):
        expected = twin.low_rank_step(white, *expected)
        model.update_spectra()
        model.update_gains()
        model.update_demixing()
    demixing, *factors = parameters(model)
    assert_same_rows(demixing, expected[0])
    for ours, plain in zip(factors, expected[1:], strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-3)


@pytest.mark.parametrize(("n_sources", "n_outputs"), [(2, 2), (3, 2)])
def test_no_update_of_the_low_rank_model_raises_its_cost(n_sources, n_outputs):
    white, model = low_rank_model(n_sources, n_outputs)
    costs = []
    for update in [model.update_spectra, model.update_gains, model.update_demixing] * 20:
        update()
        costs.append(twin.low_rank_cost(white, *parameters(model)))
    assert_falls(costs)


def test_ilrma_is_the_low_rank_model_with_fixed_gains():
    white, gains = white_mixture(3), np.eye(3)
    spectra, expected = factors(random_spectra(Problem(white, 8000, 3).rng(), white.shape, 2)), identity(3, 3)
    for _ in range(3):
        _, *spectra, _ = twin.low_rank_step(white, expected, *spectra, gains)
        expected = twin.project(expected, twin.covariances(white, 1 / twin.variances(*spectra, gains)))
    assert_same_rows(solve(ilrma, "ilrma", white, components=2, iterations=3), expected)


@pytest.mark.parametrize(("contrast", "epsilon"), [("sqrt", 0), ("fourth-root", 0), ("log", 0.02)])
@pytest.mark.parametrize("n_channels", [2, 3, 6])
def test_dr_bss_matches_its_twin(contrast, epsilon, n_channels):
    white, expected = white_mixture(n_channels), identity(n_channels, n_channels)
    for _ in range(2):
        expected = twin.dr_bss_step(white, expected, contrast, epsilon)
    assert_same_rows(
        solve(dr_bss, "dr-bss", white, contrast=contrast, epsilon=epsilon, iterations=2), expected
    )


@pytest.mark.parametrize("contrast", twin.CONTRASTS)
def test_dr_bss_settles_on_unitary_matrices_of_lower_cost(contrast):
    white = white_mixture(3)
    first, late, last = (
        solve(dr_bss, "dr-bss", white, contrast=contrast, iterations=k) for k in (0, 199, 200)
    )
    np.testing.assert_allclose(last @ last.conj().mT, first, atol=1e-4)
    np.testing.assert_allclose(last, late, atol=1e-3)
    before, after = (twin.dr_bss_cost(white, demixing, contrast, 0.02) for demixing in (first, last))
    assert after < 0.98 * before


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n_sources", "n_channels"), [(2, 2), (3, 3), (2, 4)])
def test_a_known_mixture_is_recovered(method, n_sources, n_channels):
    scene = make_scene(n_sources, n_channels)
    assert image_sdr(scene.images, run_method(scene, method, SHORT).images) > 8


@pytest.mark.parametrize("method", ["auxiva", "fastmnmf"])
def test_spare_channels_still_separate(method):
    scene = make_scene(2, 3)
    estimate = run_method(scene, method, SHORT | {"spare_channels": 1}, start=Estimate(scene.images))
    assert image_sdr(scene.images, estimate.images) > 8


def test_fastmnmf_takes_more_sources_than_channels_and_its_images_add_up():
    scene = make_scene(3, 2)
    images = run_method(scene, "fastmnmf", SHORT | {"start": "binwise"}).images
    assert image_sdr(scene.images, images) > 6
    np.testing.assert_allclose(images.sum(axis=0), scene.mixture, atol=2e-3)


@pytest.mark.parametrize(("n_sources", "n_warnings"), [(2, 0), (3, 1)])
def test_fastmnmf_asks_for_a_start_when_sources_outnumber_channels(n_sources, n_warnings):
    warnings = []
    run_method(make_scene(n_sources, 2, seconds=1), "fastmnmf", {"iterations": 1}, warn=warnings.append)
    assert ["start=binwise" in warning for warning in warnings] == [True] * n_warnings


@pytest.mark.parametrize("method", METHODS)
def test_a_start_keeps_its_quality_and_its_order(scene, method):
    settings, start = SHORT | {"iterations": 3, "alignment": "none"}, scene.images[::-1]
    images = run_method(scene, method, settings, start=Estimate(start)).images
    assert image_sdr(start[:1], images[:1]) > 10


@pytest.mark.parametrize("method", ["ilrma", "fastmnmf"])
def test_the_learnt_model_separates_audio_that_it_has_not_heard(method):
    whole = make_scene(seconds=6)
    heard, unheard = np.split(whole.images, [4 * whole.rate], axis=2)
    model = run_method(whole._replace(images=heard), method, SHORT).model
    assert image_sdr(unheard, images_by(model, unheard.sum(axis=0))) > 10
    assert not images_by(model, np.zeros((2, 3000), np.float32)).any()


@pytest.mark.parametrize("method", METHODS)
def test_the_result_ignores_the_number_of_jobs(scene, method):
    settings = {"stft": {"length": 4096}, "iterations": 5}
    with Workers(3) as workers:
        shared = run_method(scene, method, settings, workers=workers)
    np.testing.assert_array_equal(shared.images, run_method(scene, method, settings).images)


@pytest.mark.parametrize("method", METHODS)
def test_a_tolerance_stops_early_and_progress_is_reported(scene, method):
    steps = []
    settings = SHORT | {"iterations": 500, "tolerance": 2e-3}
    estimate = run_method(scene, method, settings, progress=lambda done, _: steps.append(done))
    assert 3 < estimate.iterations < 500
    assert estimate.convergence[-1] < 2e-3 <= min(estimate.convergence[:-1])
    assert steps == list(range(1, estimate.iterations + 1))


FAULTS = {
    "repeated channel": lambda audio: audio[[0, 1, 0]],
    "dead channel": lambda audio: audio * [[1], [0], [1]],
    "one channel thrice": lambda audio: audio[[0, 0, 0]],
    "mostly silence": lambda audio: audio * (np.arange(audio.shape[1]) < 1500),
    "one tone": lambda audio: np.sin(0.3 * np.arange(audio.shape[1]) + [[0], [1], [2]]),
    "one click": lambda audio: np.eye(*audio.shape, 4000),
    "all silence": np.zeros_like,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    "stage",
    [
        *({"method": method} for method in METHODS),
        {"method": "auxiva", "model": "gauss", "update": "steering"},
    ],
    ids=lambda stage: "-".join(stage.values()),
)
def test_input_of_low_rank_gives_images_that_add_up_to_it(stage, fault):
    problem = Problem(FAULTS[fault](make_scene(3, 3, seconds=1).mixture).astype(np.float32), 8000, 3)
    images = registry.run(
        problem, registry.resolve(stage | {"stft": {"length": 256}, "iterations": 600})
    ).images
    np.testing.assert_allclose(images.sum(axis=0), problem.audio, atol=0.02)
