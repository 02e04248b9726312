from pathlib import Path

import numpy as np
import pytest

from bss_cli.dsp.stft import Stft
from bss_cli.dsp.whitening import whiten
from bss_cli.errors import BssError
from bss_cli.models.demixing import _first_demixing
from bss_cli.plugin import Estimate, Problem
from tests.commands import bss, sources
from tests.synthetic import image_sdr, make_scene, run_method
from tests.twins import primal_dual as twin

SCENE = make_scene(seconds=1.5)
STFT = Stft(256, 128, 12000, 8000)
PLAIN = {"stft": {"length": 256, "hop": 128}, "iterations": 10, "alignment": "none", "whitening": "pca"}
PLAIN |= {"relaxation": 1.3, "primal_step": 0.5, "dual_step": 2.0, "tolerance": 0}
THRESHOLD = 0.8 / 2.0 / np.sqrt(STFT.n_frames)  # lambda / mu_2, on the scale of z.


def twin_images(mask, start=None):
    whitening = whiten(STFT.analyse(SCENE.mixture))
    first = _first_demixing(Problem(SCENE.mixture, SCENE.rate, 2, start=start), STFT, whitening.white)
    demixing = twin.solve(
        whitening.white, mask, 10, primal_step=0.5, dual_step=2.0, relaxation=1.3, start=first
    )
    mixing = whitening.inverse @ np.linalg.inv(demixing)
    return STFT.synthesise(np.einsum("fmn,fnt->nfmt", mixing, demixing @ whitening.white))


@pytest.mark.parametrize(
    ("method", "settings", "mask"),
    [
        ("pds-fdica", {}, lambda z: twin.soft_mask(np.abs(z), THRESHOLD)),
        ("pds-iva", {}, lambda z: twin.frame_mask(z, THRESHOLD * 129**0.5)),
        (
            "pds-sparse-iva",
            {"sparsity": 0.5},
            lambda z: twin.sparse_frame_mask(z, THRESHOLD * 129**0.5, THRESHOLD / 2),
        ),
        ("pds-pshrink", {"p": 0.3}, lambda z: twin.shrinkage_mask(z, THRESHOLD, 0.3)),
        (
            "pds-social",
            {"neighbourhood_ms": 40, "neighbourhood_hz": 130},
            lambda z: twin.social_mask(z, THRESHOLD, 5, 3),
        ),
    ],
)
def test_each_mask_matches_its_twin(method, settings, mask):
    estimate = run_method(SCENE, method, PLAIN | {"lambda": 0.8} | settings)
    np.testing.assert_allclose(estimate.images, twin_images(mask), atol=2e-3)


def test_model_iva_masks_by_equation_42():
    rough = 0.8 * SCENE.images + 0.1 * SCENE.mixture
    variance = np.sum(np.abs(STFT.analyse(rough)) ** 2, axis=2).swapaxes(0, 1)
    mask = twin.variance_mask(variance / variance.mean(axis=-1, keepdims=True), 0.8 / 2.0)
    estimate = run_method(SCENE, "pds-model-iva", PLAIN | {"lambda": 0.8}, start=Estimate(rough))
    np.testing.assert_allclose(estimate.images, twin_images(lambda _: mask, Estimate(rough)), atol=2e-3)


@pytest.mark.parametrize("name", ["fdica", "iva", "sparse-iva", "pshrink", "social", "model-iva"])
def test_each_default_separates(scene, name):
    assert image_sdr(scene.images, run_method(scene, f"pds-{name}").images) > 8


def test_a_users_function_is_the_mask():
    def mask(outputs, threshold):
        return twin.soft_mask(np.abs(outputs), threshold)

    estimate = run_method(SCENE, "pds-custom", PLAIN | {"mask": mask, "arguments": {"threshold": 0.4}})
    expected = twin_images(lambda z: mask(z, THRESHOLD))
    np.testing.assert_allclose(estimate.images, expected, atol=2e-3)


def test_a_config_can_name_a_users_file(mix, scene):
    Path("mine.py").write_text("def soft(z):\n    return (1 - 1 / (abs(z) + 1e-9)).clip(0)\n")
    Path("mine.yaml").write_text("method: pds-custom\nmask: mine.py:soft\n")
    bss("separate mix.wav -c mine.yaml")
    assert image_sdr(0.05 * scene.images, sources("separated/pds-custom/mix")) > 8


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (None, "must name your function"),
        ("absent.py:mask", "cannot be loaded"),
        (lambda z: np.full(z.shape, np.nan), "not from 0 to 1"),
        (lambda z: np.ones(7), "must broadcast"),
    ],
)
def test_a_faulty_mask_is_explained(mask, message):
    with pytest.raises(BssError, match=message):
        run_method(SCENE, "pds-custom", PLAIN | {"mask": mask})
