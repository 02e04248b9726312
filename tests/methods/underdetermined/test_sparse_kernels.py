import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bss_cli.methods.underdetermined import convolution, sparse_kernels
from bss_cli.methods.underdetermined.convolution import from_planes, to_planes
from bss_cli.methods.underdetermined.sparse_bins import Schedule, iterate, probe_noise
from tests.twins import sparse as twin

f32 = np.float32
sizes = given(st.integers(1, 4), st.integers(1, 4), st.sampled_from([1, 2, 3, 7, 32]), st.integers(1, 50))


def draw(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)).astype(np.complex64)


def draw_bins(n_channels, n_sources, n_taps, n_frames, n_bins=1):
    """Channels, filters and sources that have nothing to do with each other."""
    rng = np.random.default_rng(0)
    channels = draw(rng, n_bins, n_channels, n_frames + n_taps - 1)
    filters = twin.normalise(draw(rng, n_bins, n_channels, n_sources, n_taps))
    return channels, filters, draw(rng, n_bins, n_sources, n_frames)


def compiled_mix(filters, sources):
    width = sources.shape[-1] + filters.shape[-1] - 1
    channels = to_planes(np.zeros((len(filters), width)), width)
    convolution.subtract_mix(channels, filters, to_planes(sources, width))
    return -from_planes(channels, width)


def compiled_adjoints(channels, filters, sources):
    width = channels.shape[-1]
    in_sources, in_filters = to_planes(0 * sources, width), np.zeros_like(filters)
    convolution.add_adjoint(in_sources, f32(1), filters, to_planes(channels, width))
    convolution.correlate(in_filters, to_planes(channels, width), to_planes(sources, width))
    return from_planes(in_sources, sources.shape[-1]), in_filters


def run_c_palm(bins, lambdas, *, weights=None, penalties=None, inertia=0.0, tolerance=0.0):
    _, filters, sources = bins
    weights = np.ones(sources.shape, f32) if weights is None else weights
    penalties = np.full(filters.shape[-1], 0.3, f32) if penalties is None else penalties
    schedule = Schedule(np.array(lambdas, f32), tolerance)
    return iterate(sparse_kernels.c_palm, *bins, weights, schedule, penalties, f32(inertia))


@sizes
def test_both_convolutions_equal_the_twin(n_channels, n_sources, n_taps, n_frames):
    _, filters, sources = draw_bins(n_channels, n_sources, n_taps, n_frames)
    expected = twin.mix(filters, sources)
    np.testing.assert_allclose(compiled_mix(filters[0], sources[0]), expected[0], atol=1e-5)
    np.testing.assert_allclose(convolution.convolve(filters, sources).sum(axis=1), expected, atol=1e-5)


@sizes
def test_adjoints_preserve_inner_products(n_channels, n_sources, n_taps, n_frames):
    channels, filters, sources = (part[0] for part in draw_bins(n_channels, n_sources, n_taps, n_frames))
    in_sources, in_filters = compiled_adjoints(channels, filters, sources)
    forward = np.vdot(channels, compiled_mix(filters, sources))
    assert np.vdot(in_sources, sources) == pytest.approx(forward, abs=1e-3)
    assert np.vdot(in_filters, filters) == pytest.approx(forward, abs=1e-3)


def test_gradients_match_finite_differences():
    channels, filters, sources = draw_bins(2, 3, 4, 30)
    penalties, rng = np.array([0.5, 2, 6, 20]), np.random.default_rng(1)
    residual = channels[0] - compiled_mix(filters[0], sources[0])
    in_sources, in_filters = compiled_adjoints(residual, filters[0], sources[0])

    def slope(filter_move, source_move):
        ends = [
            twin.smooth_cost(channels, filters + step * filter_move, sources + step * source_move, penalties)
            for step in (np.complex128(1e-5), np.complex128(-1e-5))
        ]
        return (ends[0] - ends[1])[0] / 2e-5

    move = draw(rng, *sources.shape)
    assert np.vdot(-in_sources, move).real == pytest.approx(slope(0, move), rel=1e-4)
    move = draw(rng, *filters.shape)
    assert np.vdot(penalties * filters - in_filters, move).real == pytest.approx(slope(move, 0), rel=1e-4)


@pytest.mark.parametrize("n_taps", [1, 3, 8])
def test_the_power_iteration_nears_the_operators_norm(n_taps):
    _, filters, _ = draw_bins(2, 3, n_taps, 1)
    exact = np.linalg.norm(np.fft.fft(filters[0], 512), 2, axis=(0, 1)).max() ** 2
    noise = to_planes(probe_noise(3, n_taps), 8 * n_taps)
    probe, echo = np.zeros_like(noise), np.zeros_like(noise[:, :2], order="C")
    estimates = [convolution.squared_norm(filters[0], probe, echo, noise) for _ in range(20)]
    assert 0.9 * exact < estimates[-1] <= 1.0001 * exact


def test_n_regu_equals_its_twin():
    bins, lambdas = draw_bins(2, 3, 1, 45, n_bins=5), np.geomspace(0.8, 0.1, 20, dtype=f32)
    weights = np.ones(bins[2].shape, f32)
    found = iterate(sparse_kernels.n_regu, *bins, weights, Schedule(lambdas, 0.0))
    for ours, expected in zip(found[:2], twin.n_regu(*bins, probe_noise(3, 1), lambdas), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)


@pytest.mark.parametrize(("n_taps", "inertia"), [(1, 0.0), (3, 0.0), (7, 0.85)])
def test_c_palm_equals_its_twin(n_taps, inertia):
    bins, lambdas = draw_bins(2, 3, n_taps, 45, n_bins=5), np.geomspace(0.5, 0.1, 20, dtype=f32)
    weights = np.random.default_rng(1).uniform(0.5, 3, bins[2].shape).astype(f32)
    penalties = np.linspace(0.1, 5, n_taps, dtype=f32)
    found = run_c_palm(bins, lambdas, weights=weights, penalties=penalties, inertia=inertia)
    twins = twin.c_palm(*bins, weights, probe_noise(3, n_taps), lambdas, penalties, inertia)
    for ours, expected in zip(found[:3], twins, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("shape", [(2, 3, 1), (2, 3, 3), (2, 8, 6), (4, 4, 16)])
@pytest.mark.parametrize("lambda_", [0.02, 0.5])
def test_the_cost_never_rises_at_fixed_lambda(shape, lambda_):
    costs = run_c_palm(draw_bins(*shape, 80, n_bins=8), [lambda_] * 150)[2]
    assert np.all(np.diff(costs) <= 1e-5 * costs[:, 1:])
    assert np.all(costs[:, -1] < 0.9 * costs[:, 0])


def test_inertia_reaches_a_lower_cost_in_as_many_iterations():
    bins = draw_bins(2, 3, 3, 80, n_bins=8)
    plain, inertial = (run_c_palm(bins, [0.05] * 50, inertia=inertia)[2][:, -1] for inertia in (0, 0.85))
    assert np.all(inertial < plain)


def test_bins_stop_on_their_own_but_not_while_lambda_falls():
    bins = draw_bins(2, 3, 3, 40, n_bins=6)
    lambdas = [*np.geomspace(0.51, 0.5, 200), *[0.5] * 2800]
    *_, costs, counts = run_c_palm(bins, lambdas, tolerance=1e-4)
    *_, full_costs, full_counts = run_c_palm(bins, lambdas)
    assert np.all(full_counts == 3000)
    assert 200 <= counts.min() < counts.max() < 3000
    np.testing.assert_allclose(costs[:, -1], full_costs[:, -1], rtol=0.01)
