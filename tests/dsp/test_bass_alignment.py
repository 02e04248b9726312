import numpy as np
import pytest

from bss_cli.dsp.bass_alignment import settle_bass

SPACING = 10.0


def notes(n_sources, n_bins=200, n_frames=150):
    """Power (bins, sources, frames) in which each source plays three notes of its own."""
    rng = np.random.default_rng(0)
    spectra, times = (
        rng.gamma(0.5, size=(n_bins, n_sources, 3)),
        rng.gamma(0.3, size=(n_sources, 3, n_frames)),
    )
    variance = np.einsum("fnk,nkt->fnt", spectra, times)
    return variance * rng.exponential(size=variance.shape)


@pytest.mark.parametrize("n_sources", [2, 3])
def test_a_swapped_bass_is_put_back(n_sources):
    right = np.tile(np.roll(np.arange(n_sources), 1), (200, 1))
    swapped = np.concatenate([np.roll(right[:20], 1, axis=1), right[20:]])
    correct = (settle_bass(notes(n_sources), swapped, SPACING) == right).all(axis=1)
    assert correct[:18].all() and correct[22:].all()  # The bins at the join hear both sides.


@pytest.mark.parametrize(
    ("power", "spacing"), [(notes(2), 200.0), (notes(2, n_bins=50), SPACING), (0 * notes(2), SPACING)]
)
def test_the_order_stands_without_fine_bins_overtones_or_sound(power, spacing):
    order = np.tile([1, 0], (len(power), 1))
    np.testing.assert_array_equal(settle_bass(power, order, spacing), order)
