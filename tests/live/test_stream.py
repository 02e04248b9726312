import numpy as np
import pytest

import bss_cli
from bss_cli import BssError
from bss_cli.dsp.sliding import Framing, OverlapAdd
from bss_cli.methods.close_mic.live_kernels import adapt
from bss_cli.methods.live import LIVE_METHODS
from tests.conversations import sdrs
from tests.live.streams import RATE, since, talk, through
from tests.twins import live as twins


@pytest.mark.parametrize("method", LIVE_METHODS)
def test_the_output_does_not_depend_on_the_chunks(method):
    audio = talk().mixture[:, : 4 * RATE + 7]
    cuts = np.sort(np.random.default_rng(0).integers(0, audio.shape[1], 60))
    whole, pieces = (through(audio, method, cuts=at, dereverb=method == "noisy")[0] for at in ((), cuts))
    assert whole.shape[1] == audio.shape[1] and whole.any()
    np.testing.assert_array_equal(whole, pieces)


@pytest.mark.parametrize("method", LIVE_METHODS)
@pytest.mark.parametrize(("milliseconds", "rate"), [(32, 44100), (77, 8000), (2000, 11025)])
def test_the_output_never_trails_by_more_than_the_latency(method, milliseconds, rate):
    with bss_cli.Stream(rate, 2, method, latency=f"{milliseconds}ms") as stream:
        behind, rng = 0, np.random.default_rng(0)
        for size in [stream.hop - 1, 1] * 12:
            behind += size - len(stream.process(rng.standard_normal((size, 2))))
            assert 0 <= behind <= milliseconds * rate / 1000
        assert len(stream.flush()) == behind


@pytest.mark.parametrize("method", LIVE_METHODS)
@pytest.mark.parametrize("level", [0, 1e-7, 2**30])
def test_any_level_gives_numbers(method, level):
    audio = level * talk().mixture[:2, RATE : 5 * RATE]
    sources = through(audio, method, dereverb=method == "noisy")[0]
    assert np.abs(sources).max() <= 4 * np.abs(audio).max()


@pytest.mark.parametrize("method", LIVE_METHODS)
def test_faults_do_not_spoil_what_follows(method):
    audio = talk().mixture
    faulty = audio + np.float32(0.1)
    faulty[1, 30_000:30_100], faulty[0, 31_000], faulty[:, 32_000] = np.nan, np.inf, 1e30
    faulty[0, 10 * RATE : 11 * RATE] = 0.1
    faulty = np.insert(faulty, [8 * RATE] * 30 * RATE, 0.1, axis=1)
    with pytest.warns(UserWarning) as caught:
        sources = through(faulty, method)[0]
    told = " ".join(str(warning.message) for warning in caught)
    assert "at 3." in told and "not numbers" in told
    assert ("channel 1 is silent" in told) == (method != "close-mic")
    assert np.isfinite(sources).all() and np.abs(sources[:, 10 * RATE : 37 * RATE]).max() < 1e-6
    assert sdrs(since(14, through(audio, method)[0])[None], since(44, sources)[None]) > 8


@pytest.mark.filterwarnings("ignore:.*channel 1 is silent")
def test_with_a_dead_channel_the_next_is_the_reference_and_the_model_leaves_it_out():
    audio = np.vstack([0 * talk().mixture[:1], talk().mixture])[:, : 14 * RATE]
    sources, stream = through(audio, n_sources=3)
    assert sdrs(since(11, talk().images[2:, 0, : 14 * RATE]), since(11, sources[:1])) > 10
    assert stream.model().apply(audio.T, jobs=1).sources.shape == (3, 14 * RATE, 4)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((RATE, 1), {}, "2 to 16 channels"),
        ((RATE, 2, "hva"), {}, "needs the whole recording"),
        ((RATE, 2), {"latency": "20ms"}, "32ms to"),
        ((RATE, 2), {"latency": "soon"}, "not a latency"),
        ((RATE, 2, "auxiva"), {"n_sources": 3}, "a channel per source"),
        ((RATE, 2, "auxiva"), {"denoise": True}, "no model of noise"),
        ((RATE, 3, "close-mic"), {"n_sources": 2}, "close-mic gives 3"),
        ((RATE, 2), {"config": {"iteration": 3}}, "Did you mean 'iterations'"),
    ],
)
def test_mistakes_are_explained(arguments, options, words):
    with pytest.raises(BssError, match=words):
        bss_cli.Stream(*arguments, **options)


def test_misuse_is_explained():
    stream = bss_cli.Stream(RATE, 2)
    with pytest.raises(BssError, match=r"shaped \(samples, 2\)"):
        stream.process(np.zeros((2, 100)))
    with pytest.raises(BssError, match="nothing has been learnt"):
        stream.model()
    assert stream.flush().shape == (0, 2)
    with pytest.raises(BssError, match="has ended"):
        stream.process(np.zeros((100, 2)))


@pytest.mark.parametrize("framing", [Framing(256, 256, 128, RATE), Framing(512, 90, 30, RATE)])
def test_sliding_frames_give_the_signal_back(framing):
    signal = np.pad(
        np.random.default_rng(0).standard_normal((1, 30 * framing.hop)), ((0, 0), (framing.length, 0))
    )
    total, ends = (
        OverlapAdd(1, framing.span, framing.hop),
        range(framing.length, signal.shape[1], framing.hop),
    )
    hops = [total.add(framing.synthesise(framing.analyse(signal[:, : end + framing.hop]).T)) for end in ends]
    np.testing.assert_allclose(
        np.hstack(hops), signal[:, framing.length - framing.delay : -framing.delay], atol=1e-5
    )


def complex_noise(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("n_sources", [2, 3])
def test_online_auxiva_equals_its_twin(n_sources):
    with bss_cli.Stream(RATE, 3, "auxiva", n_sources=n_sources) as stream:
        method = stream._engine._method
    rng, demixing = np.random.default_rng(0), np.tile(np.eye(3, dtype=complex), (method.n_bins, 1, 1))
    covariances, kept = 0.01 * demixing[:, None].repeat(3, axis=1), method.framing.kept(6)
    for frame in complex_noise(rng, 10, method.n_bins, 3):
        frame /= np.sqrt(np.mean(np.abs(frame) ** 2))
        expected = twins.auxiva_step(frame, demixing, covariances, kept, n_sources)
        np.testing.assert_allclose(method.separate(None, frame, np.ones(3, bool)), expected.T, atol=2e-3)


def test_the_kalman_step_equals_its_twin():
    rng = np.random.default_rng(0)
    filters, inputs, errors = complex_noise(rng, 5, 2, 6), complex_noise(rng, 5, 6), complex_noise(rng, 5, 2)
    doubts, own, priors = (
        rng.random(shape, np.float32) / 10 for shape in (filters.shape, errors.shape, (2, 6))
    )
    arguments = filters, doubts, inputs, errors, own, priors, np.float32(0.1)
    expected = twins.kalman_step(*arguments)
    for ours, theirs in zip((filters, doubts, adapt(*arguments)), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
