import tracemalloc
from contextlib import ExitStack

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve

import bss_cli
from bss_cli.audio.reading import open_recording
from bss_cli.core.estimate import Estimate
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.blocks import cross_fade, overlapping_blocks
from bss_cli.separation.guides import Guides
from bss_cli.separation.order import OrderKeeper
from bss_cli.separation.pipeline import begin_separation
from bss_cli.separation.request import Request, resolve_config
from tests.commands import save
from tests.synthetic import image_sdr, make_scene

# Small limits make a short scene take the route of a long one.
LIMITS = {"recording": {"whole_seconds": 8, "excerpt_seconds": 10, "block_seconds": 5}}
RATE = 8000


@pytest.fixture(scope="module")
def meeting():
    """The second talker is silent from 6 s to 24 s, and everyone from 10 s to 20 s."""
    scene = make_scene(seconds=30)
    dry = scene.dry.copy()
    dry[1, 6 * RATE : 24 * RATE] = dry[0, 10 * RATE : 20 * RATE] = 0
    images = fftconvolve(dry[:, None], scene.filters, axes=-1)[..., : 30 * RATE]
    return scene._replace(images=np.where(np.abs(images) < 1e-5, 0, images), dry=dry)


@given(n_samples=st.integers(150, 3000), size=st.integers(20, 150))
def test_joined_blocks_give_the_signal_back(n_samples, size):
    signal = np.arange(n_samples, dtype=np.float32)
    blocks = overlapping_blocks(n_samples, size)
    joined = Estimate.joined(*cross_fade(blocks, (Estimate(signal[block]) for block in blocks))).images
    np.testing.assert_array_equal(joined, signal)


def test_a_join_between_blocks_that_disagree_has_no_step():
    blocks = overlapping_blocks(20_000, 10_000)
    levels = (np.full(block.stop - block.start, float(k)) for k, block in enumerate(blocks))
    assert np.abs(np.diff(Estimate.joined(*cross_fade(blocks, map(Estimate, levels))).images)).max() < 0.01


def test_shuffled_blocks_are_put_back_in_order_across_silences(meeting):
    keeper, rng = OrderKeeper(RATE), np.random.default_rng(0)
    for index, block in enumerate(overlapping_blocks(30 * RATE, 4 * RATE)):
        images = meeting.images[..., block]
        shuffled = images[rng.permutation(2)] if index else images
        np.testing.assert_array_equal(shuffled[keeper.order(block, shuffled)], images)


@pytest.mark.parametrize("method", ["hva", "full-rank", "c-palm", "auto", "vem"])
def test_each_talker_stays_in_one_file(meeting, method):
    result = bss_cli.separate(meeting.mixture.T, RATE, method, config=LIMITS, jobs=1)
    found = result.sources.swapaxes(1, 2)
    assert result.details["blocks"] > 4
    assert found.shape == meeting.images.shape
    ends = np.r_[: 6 * RATE, 24 * RATE : 30 * RATE]
    assert image_sdr(meeting.images[..., ends], found[..., ends]) > 8


def test_a_block_with_one_of_two_moving_talkers_leaves_the_other_file_silent():
    scene = make_scene(1, seconds=20)
    with pytest.warns(UserWarning, match="is silent"):
        levels = bss_cli.separate(scene.mixture.T, RATE, "vem", jobs=1).blind["level_db"]
    assert max(levels) == pytest.approx(0, abs=0.01)


def test_a_talker_who_says_little_is_still_learnt():
    images, turn = make_scene(seconds=120).images, slice(47 * RATE, 55 * RATE)
    images[1, :, : turn.start] = images[1, :, turn.stop :] = 0
    config = {"recording": {"excerpt_seconds": 20}}
    result = bss_cli.separate(images.sum(axis=0).T, RATE, "full-rank", config=config, jobs=1)
    assert image_sdr(images[..., turn], result.sources.swapaxes(1, 2)[..., turn]) > 10


def test_known_filters_give_whole_dry_sources_in_their_own_order(meeting):
    filters = meeting.filters.swapaxes(1, 2)
    result = bss_cli.separate(meeting.mixture.T, RATE, filters=filters, config=LIMITS, jobs=1)
    assert np.sum((result.dry - meeting.dry) ** 2) < 0.05 * np.sum(meeting.dry**2)


def test_memory_grows_far_less_than_the_recording(tmp_path, scene):
    def peak(n_repeats):
        path = save(tmp_path / "long.wav", np.tile(scene.mixture, n_repeats), RATE)
        request = Request(resolve_config("hva", LIMITS, {"iterations": 2}))
        tracemalloc.start()
        with ExitStack() as stack:
            separation = begin_separation(
                open_recording(path, stack, print), request, Guides(), Workers(), print
            )
            assert sum(piece.images.shape[-1] for piece in separation.pieces()) == n_repeats * 4 * RATE
            stack.callback(tracemalloc.stop)
            return tracemalloc.get_traced_memory()[1]

    # The verdict keeps a few numbers for each moment, and nothing keeps samples.
    assert peak(200) - peak(20) < 180 * scene.mixture.nbytes / 4
