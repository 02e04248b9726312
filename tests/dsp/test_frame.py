import numpy as np
import pytest

from bss_cli.dsp.frame import TightFrame
from bss_cli.dsp.stft import Stft
from bss_cli.runtime.parallel import Workers
from tests.twins import known_filters as twin

SHAPES = [(64, 32, "sine"), (64, 16, "hann"), (60, 25, "hamming"), (33, 8, "hann")]


def make_frame(length, hop, window):
    return TightFrame(Stft(length, hop, 300, 8000, window), 300, Workers())


def two_sided_inner(a, b, length):
    counts = np.bincount(np.minimum(np.arange(length), length - np.arange(length)))
    return np.sum(counts * (a.conj() * b).real)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_frame_is_tight(shape):
    frame = make_frame(*shape)
    signals = np.random.default_rng(0).standard_normal((3, frame.period), np.float32)
    coefficients = frame.analyse(signals)
    assert two_sided_inner(coefficients, coefficients, shape[0]) == pytest.approx(np.sum(signals**2), 1e-5)
    np.testing.assert_allclose(frame.synthesise(coefficients), signals, atol=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_synthesis_is_the_adjoint_of_analysis(shape):
    frame, rng = make_frame(*shape), np.random.default_rng(1)
    signals = rng.standard_normal((3, frame.period), np.float32)
    coefficients = rng.standard_normal((3, frame.n_frames, 2 * frame.n_bins), np.float32).view(np.complex64)
    assert two_sided_inner(frame.analyse(signals), coefficients, shape[0]) == pytest.approx(
        np.sum(signals * frame.synthesise(coefficients)), abs=1e-3
    )


def test_analysis_equals_its_twin():
    frame = make_frame(64, 16, "hann")
    signals = np.random.default_rng(2).standard_normal((2, frame.period), np.float32)
    np.testing.assert_allclose(frame.analyse(signals), twin.analyse(signals, frame.window, 16), atol=1e-5)
