import numpy as np
import pytest
from scipy.signal import oaconvolve

from bss_cli.analysis import speech
from bss_cli.analysis.speech import SPEECH, hear, speech_score
from bss_cli.evaluation.simulation.dataset import bundled_voices, read_dry

RATE, SECONDS = 16000, 8
TIME = np.arange(SECONDS * RATE) / RATE


def voice(k, rate=RATE):
    return read_dry(bundled_voices()[k], rate)[: SECONDS * rate]


def harmonics(pitch):
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(pitch, TIME.shape)) / RATE
    return sum(np.sin(k * phase) / k for k in range(1, 12))


def other_sounds():
    rng = np.random.default_rng(0)
    hiss, beat = rng.standard_normal(len(TIME)), np.exp(-20 * (TIME % 0.25))
    notes = np.repeat(160 * 2 ** (rng.integers(12, size=4 * SECONDS) / 12), RATE // 4)
    crowd = [np.roll(voice(k % 4) / voice(k % 4).std(), 9000 * k) for k in range(12)]
    return {
        "hiss": hiss,
        "knocks": hiss * beat,
        "hum": harmonics(100),
        "tune": harmonics(notes) * beat,
        "siren": harmonics(250 + 60 * np.sin(4 * TIME)),
        "bird": np.sin(2 * np.pi * 2600 * TIME + 80 * np.sin(20 * TIME)) * beat + 1e-3 * hiss,
        "crowd": sum(crowd),
    }


@pytest.mark.parametrize("k", range(4))
def test_a_voice_is_speech_even_in_a_noisy_room(k):
    rng = np.random.default_rng(k)
    response = 0.04 * rng.standard_normal(RATE // 2) * np.exp(-TIME[: RATE // 2] * 14)
    heard = voice(k) + oaconvolve(voice(k), response)[: len(TIME)]
    assert speech_score(voice(k), RATE) > 0.9
    assert speech_score(heard + 0.3 * heard.std() * rng.standard_normal(len(TIME)), RATE) > SPEECH


def test_other_sounds_are_not_speech():
    scores = {name: speech_score(sound, RATE) for name, sound in other_sounds().items()}
    assert max(scores.values()) < SPEECH / 2, scores


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1e-9), (44100, 1e6)])
def test_neither_level_nor_rate_matters(rate, gain):
    assert speech_score(gain * voice(0, rate), rate) == pytest.approx(speech_score(voice(0), RATE), abs=0.02)


def test_each_stretch_has_its_own_score(monkeypatch):
    monkeypatch.setattr(speech, "_FRAMES_AT_ONCE", 200)
    hearing = hear(np.concatenate([other_sounds()["tune"], voice(1), np.zeros(RATE)]), RATE)
    assert hearing.times[-1] == pytest.approx(2 * SECONDS + 1, abs=0.016)
    assert hearing.between(0, SECONDS) < 0.2 < 0.9 < hearing.between(SECONDS, 2 * SECONDS)
    agrees = (hearing.curve(2) > SPEECH) == (hearing.times > SECONDS)
    assert agrees.mean() > 0.85


@pytest.mark.parametrize("n_samples", [0, 1, 700, RATE])
def test_silence_scores_nothing(n_samples):
    hearing = hear(np.zeros(n_samples, np.float32), RATE)
    assert hearing.score() == 0
    assert not hearing.curve().any()
