import json

import numpy as np
import pytest
import soundfile
from mir_eval import separation

from bss_cli.errors import BssError, ConfigError
from bss_cli.evaluation.metrics.scoring import mean_score, score
from tests.synthetic import image_sdr, make_scene

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "error::RuntimeWarning")


def degrade(references):
    """In reverse order, with cross-talk, an echo and a non-linear artefact."""
    swapped = references[::-1]
    return swapped + 0.2 * np.roll(swapped, 1, 0) + 0.1 * np.roll(swapped, 30, 1) + 0.1 * np.abs(swapped)


@pytest.fixture(scope="module")
def images():
    clean = make_scene(seconds=2).images.transpose(0, 2, 1).astype(float)
    return clean + 1e-3 * np.random.default_rng(0).standard_normal(clean.shape)


def assert_agrees_with_mir_eval(references, estimates):
    ours = score(references, estimates)
    if references.ndim == 3:
        *theirs, order = separation.bss_eval_images(references, estimates)
        np.testing.assert_allclose([ours.sdr, ours.isr, ours.sir, ours.sar], theirs, atol=1e-3)
    else:
        *theirs, order = separation.bss_eval_sources(references, estimates)
        np.testing.assert_allclose([ours.sdr, ours.sir, ours.sar], theirs, atol=1e-3)
    assert ours.permutation == list(order)
    assert ours.metric == ("bss_eval_images" if references.ndim == 3 else "bss_eval_sources")
    assert not ours.warnings


def test_images_agree_with_mir_eval(images):
    assert_agrees_with_mir_eval(images, degrade(images))


def test_recorded_sources_agree_with_mir_eval(shared_data):
    paths = sorted(shared_data.glob("three_talkers/rwcp_E2A_1_sim_*.wav"))
    references = np.stack([soundfile.read(path, frames=48_000)[0][:, 0] for path in paths])
    assert_agrees_with_mir_eval(references, np.roll(degrade(references)[::-1], 1, 0))


def test_mir_eval_is_selectable(images):
    references = images[..., 0]
    ours, theirs = (score(references, degrade(references), scorer=name) for name in ("bss", "mir_eval"))
    assert theirs.scorer == "mir_eval"
    assert theirs.sdr != ours.sdr
    assert theirs.sdr == pytest.approx(ours.sdr, abs=1e-3)


def test_image_sdr_and_si_sdr_follow_their_definitions(images):
    scores = score(images, degrade(images), filter_length=32)
    assert np.mean(scores.sdr) == pytest.approx(image_sdr(images, degrade(images)))
    reference, estimate = images[0].ravel(), degrade(images)[1].ravel()
    target = reference * (reference @ estimate) / (reference @ reference)
    assert scores.si_sdr[0] == pytest.approx(
        10 * np.log10(target @ target / np.sum((estimate - target) ** 2))
    )


def test_the_mixture_does_not_improve_on_itself(images):
    mixture = images.sum(axis=0)
    scores = score(images[..., 0], [mixture, mixture], mixture=mixture, filter_length=32)
    assert scores.sdr_improvement + scores.si_sdr_improvement == pytest.approx([0] * 4, abs=1e-6)


def test_mono_references_score_the_first_channel(images):
    estimates = degrade(images)
    assert score(images[..., 0], estimates) == score(images[..., 0], estimates[..., 0])


def test_a_perfect_estimate_has_a_finite_score(images):
    scores = score(images, images, filter_length=32)
    assert scores.sdr == scores.sir == [100, 100]


@pytest.mark.parametrize(
    ("references", "estimates", "nulls", "warning"),
    [
        (lambda x: [x[0], 0 * x[1]], lambda x: x, [False, True], "reference 2 is silent"),
        (lambda x: x, lambda x: [x[0], 0 * x[1]], [True, False], "estimate 2 is silent"),
        (lambda x: 0 * x, lambda x: x, [True, True], "reference 1 is silent"),
        (lambda x: x[:1], lambda x: x, [False], "single reference"),
        (lambda x: x * [1, 0], lambda x: x, [False, False], "hard-panned"),
        (lambda x: x, lambda x: x[..., 0], [False, False], "estimates are mono"),
        (lambda x: x, lambda x: x[:, :-3], [False, False], "15997 samples"),
        (lambda x: x[:, :99], lambda x: x[:, :99], [False, False], "short for a filter"),
        (lambda x: x, lambda x: np.roll(x, 700, 1), [False, False], "700 samples late"),
        (lambda x: x, lambda x: np.roll(x, -40, 1), [False, False], "40 samples early"),
    ],
)
def test_odd_signals_give_null_or_finite_scores_and_a_warning(images, references, estimates, nulls, warning):
    scores = score(references(images), estimates(degrade(images)), filter_length=64)
    assert [value is None for value in scores.sdr] == nulls
    assert any(warning in text for text in scores.warnings)
    json.dumps(scores.as_json(), allow_nan=False)


def test_a_hard_panned_reference_does_not_crash_the_mir_eval_scorer(images):
    panned = images * [1, 0]
    scores = score(panned, degrade(images), scorer="mir_eval")
    assert scores.sir == pytest.approx(score(panned, degrade(images)).sir, abs=0.01)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x[:, :8000], "same excerpt"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: x.transpose(0, 2, 1), "samples, channels"),
        (lambda x: np.tile(x, 2), "2 channels and the estimates 4"),
        (lambda x: [], "no estimate"),
    ],
)
def test_unusable_estimates_are_explained(images, spoil, message):
    with pytest.raises(BssError, match=message):
        score(images, spoil(images))


@pytest.mark.parametrize(
    "settings", [{"scorer": "museval"}, {"filter_length": 0}, {"scorer": "mir_eval", "filter_length": 64}]
)
def test_wrong_settings_are_refused(images, settings):
    with pytest.raises(ConfigError):
        score(images, images, **settings)


@pytest.mark.parametrize("axes", [(1, 2, 0), (1, 0, 2)])
def test_a_transposed_array_is_refused(images, axes):
    for array in (images.transpose(axes), images[..., 0].T):
        with pytest.raises(BssError, match="transposed"):
            score(array, array)


def test_a_missed_source_counts_as_silence_or_as_the_mixture_if_that_is_worse(images):
    unequal = images / images.std(axis=(1, 2), keepdims=True) * np.array([1, 0.1])[:, None, None]
    for kept, lost_sdr, lost_gain in ((0, -20, 0), (1, 0, -20)):
        scores = score(unequal, [1.1 * unequal[kept]], filter_length=16).as_json()
        assert scores["sdr"][1 - kept] is None
        assert mean_score(scores, "sdr") == pytest.approx((20 + lost_sdr) / 2, abs=0.01)
        assert scores["missed"][0]["sdr_improvement"] == pytest.approx(lost_gain, abs=0.01)
    assert mean_score(score(unequal, 0 * unequal, filter_length=16).as_json(), "sdr") == pytest.approx(
        -10, abs=0.01
    )


def test_a_clean_scrap_is_not_preferred_to_the_whole_source(images):
    estimates = [0.01 * images[0], *(images + 0.1 * images[::-1])]
    assert score(images, estimates, filter_length=16).permutation == [1, 2]


def test_stoi_is_pystois_of_the_matched_estimate_at_any_scale(images):
    stoi = pytest.importorskip("pystoi").stoi
    estimates = images[::-1] + 0.5 * images
    scores = score(1e-20 * images, 1e-20 * estimates, filter_length=16, stoi=True, rate=8000)
    after, before = (stoi(images[0, :, 0], one[:, 0], 8000) for one in (estimates[1], images.sum(axis=0)))
    assert (scores.stoi[0], scores.stoi_improvement[0]) == pytest.approx((after, after - before), abs=1e-4)
    for n_samples in (100, 3250):
        short = score(
            images[:, 4000:][:, :n_samples],
            estimates[:, 4000:][:, :n_samples],
            filter_length=4,
            stoi=True,
            rate=8000,
        )
        assert short.stoi == [None, None]
    with pytest.raises(ConfigError, match="sample rate"):
        score(images, estimates, stoi=True)
