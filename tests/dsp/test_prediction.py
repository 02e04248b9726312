import numpy as np
import pytest

from bss_cli.dsp.prediction import Prediction
from bss_cli.runtime.parallel import Workers
from tests.twins.prediction import dereverberate


def draw(n_channels, n_frames=400, n_bins=19):
    """Bursts, and the same with an echo that begins 3 frames later."""
    rng = np.random.default_rng(n_channels)
    dry = rng.standard_normal((n_bins, n_channels, n_frames, 2)).view(complex)[..., 0]
    dry *= rng.lognormal(0, 1, (n_bins, 1, n_frames))
    wet = dry.copy()
    for t in range(4, n_frames):
        wet[..., t] += 0.5 * wet[:, ::-1, t - 3] - 0.3j * wet[..., t - 4]
    return dry, wet.astype(np.complex64)


def subtracted(prediction, mixture, jobs=1):
    result = mixture.copy()
    with Workers(jobs) as workers:
        prediction.subtract(result, mixture, workers)
    return result


def error_db(truth, estimate):
    return 10 * np.log10(np.sum(np.abs(truth - estimate) ** 2) / np.sum(np.abs(truth) ** 2))


@pytest.mark.parametrize(("n_channels", "taps"), [(1, 4), (2, 10), (3, 3), (8, 2)])
def test_it_equals_its_twin(n_channels, taps):
    _, wet = draw(n_channels)
    expected = np.stack([dereverberate(one.astype(complex), taps, 3, 3, 1e-3) for one in wet])
    assert error_db(expected, subtracted(Prediction(taps, 3, 3, 1e-3), wet)) < -60


def test_a_known_echo_is_taken_out_whatever_the_jobs():
    dry, wet = draw(2)
    result = subtracted(Prediction(2, 3, 3), wet)
    assert error_db(dry, wet) > -5
    assert error_db(dry, result) < -25
    np.testing.assert_array_equal(subtracted(Prediction(2, 3, 3), wet, jobs=2), result)


def test_caution_spares_a_sound_without_echo():
    dry = draw(2)[0].astype(np.complex64)
    bold, cautious = (subtracted(Prediction(20, 3, 3, 0.01, caution=caution), dry) for caution in (0, 2))
    assert error_db(dry, cautious) < error_db(dry, bold) - 6


def test_silent_and_repeated_channels_stay_finite():
    dry, wet = draw(2)
    result = subtracted(Prediction(2, 3, 3), np.concatenate([wet, wet[:, :1], 0 * wet[:, :1]], axis=1))
    assert error_db(dry, result[:, :2]) < -20
    assert not result[:, 3].any()
