import numpy as np
import pytest

from bss_cli.dsp.masks import average_bins, shares, smooth_envelopes


@pytest.mark.parametrize("radius", [0, 2, 50])
def test_the_running_mean_equals_the_plain_one(radius):
    values = np.random.default_rng(0).random((20, 2, 5))
    plain = [values[max(f - radius, 0) : f + radius + 1].mean(axis=0) for f in range(20)]
    np.testing.assert_allclose(average_bins(values, radius), plain, rtol=1e-5)


def test_shares_add_up_to_one_and_are_equal_in_silence():
    np.testing.assert_allclose(shares(np.array([[[3, 0], [1, 0]]])), [[[0.75, 0.5], [0.25, 0.5]]])


def test_smoothing_keeps_bins_that_differ_only_in_level():
    rng = np.random.default_rng(0)
    powers = (rng.lognormal(0, 4, (20, 2, 1)) * rng.random((2, 30))).astype(np.float32)
    np.testing.assert_allclose(smooth_envelopes(powers, 3), powers, rtol=1e-4)


@pytest.mark.parametrize("bins", [slice(0, 2), slice(1, 9), slice(12, 13), slice(17, 20)])
def test_some_bins_are_smoothed_as_they_are_among_all(bins):
    powers = np.random.default_rng(0).random((20, 2, 5), np.float32)
    np.testing.assert_allclose(
        smooth_envelopes(powers, 3, bins), smooth_envelopes(powers, 3)[bins], rtol=1e-5
    )
