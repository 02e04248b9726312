import numpy as np
import pytest
from scipy.signal import fftconvolve, resample_poly

import bss_cli
from tests.close_scenes import own_voices
from tests.conversations import make_talk, room_noise, sdrs
from tests.live.streams import RATE, since, table, talk, through
from tests.synthetic import make_scene, room, talker


@pytest.fixture(scope="module")
def meeting():
    return through(talk().mixture, n_sources=3)


def test_talkers_take_the_channels_in_the_order_of_their_first_words(meeting):
    truth = talk().images[[2, 0, 1], 0]
    assert sdrs(since(10, truth), since(10, meeting[0])).min() > 12


def test_first_words_are_not_lost(meeting):
    assert (
        sdrs(talk().images[None, :, 0, : 10 * RATE].sum(axis=1), meeting[0][None, :, : 10 * RATE].sum(axis=1))
        > 15
    )
    assert sdrs(talk().images[[2, 0, 1], 0, : 10 * RATE], meeting[0][:, : 10 * RATE]).min() > 5


def test_events_tell_each_turn(meeting):
    events = meeting[1].events()
    for source, spoken in enumerate([2, 0, 1]):
        ours = [event for event in events if event.source == source]
        assert [event.kind for event in ours] == ["start", "stop"] * (len(ours) // 2)
        _, start, end = [turn for turn in talk().turns.spans if turn.source == spoken][-1]
        later = [event.time for event in ours if event.time > start - 2]
        assert later[0] == pytest.approx(start, abs=0.5) and later[-1] == pytest.approx(end, abs=0.5)
    assert meeting[1].events() == []


def test_a_streams_model_keeps_the_tracks_in_either_command(meeting, tmp_path):
    meeting[1].model().save(tmp_path / "room.bss")
    audio, truth = since(13, talk().mixture), since(13, talk().images[[2, 0, 1], 0])
    live = through(audio, model=tmp_path / "room.bss", latency="128ms")[0]
    whole = bss_cli.load_model(tmp_path / "room.bss").apply(audio.T, jobs=1).sources[..., 0]
    assert sdrs(truth[1:], live[1:]).min() > 9
    assert sdrs(truth[1:], whole[1:]).min() > 12


def test_a_stream_goes_on_from_what_separate_has_learnt():
    model = bss_cli.fit(talk().mixture.T, RATE, "meeting", jobs=1)
    sources, stream = through(since(13, talk().mixture), model=model, n_sources=4)
    assert stream.method == "meeting"
    assert sdrs(since(13, talk().images[[0, 1], 0]), sources[1:3]).min() > 9


def test_a_knocking_takes_no_track():
    rng, spoken = np.random.default_rng(0), make_talk([0, 0], 3)
    knocks = rng.standard_normal(5 * RATE) * np.exp(-(np.arange(5 * RATE) % 2500) / 200)
    knocks = 0.1 * fftconvolve(knocks[None], room(rng, 2, 3, RATE, 0.2)[1], axes=1)
    audio = np.hstack([knocks + spoken.noise[:, : knocks.shape[1]], spoken.mixture])
    sources = through(audio, n_sources=2)[0][:, knocks.shape[1] :]
    assert sdrs(since(4, spoken.images[:, 0]), since(4, sources[:1])) > 15


def test_with_every_track_taken_a_further_talker_is_still_heard():
    sources = through(talk().mixture, n_sources=2)[0]
    assert sdrs(since(10, talk().images[None, :, 0].sum(axis=1)), since(10, sources.sum(axis=0)[None])) > 15


def test_without_denoising_the_sources_add_up_to_the_first_microphone():
    audio = talk().mixture[:, : 6 * RATE]
    assert sdrs(audio[:1], through(audio, denoise=False)[0].sum(axis=0)[None]) > 35


def test_close_microphones_lose_their_bleed_whatever_their_gains(tmp_path):
    gains = np.array([[0.1], [0.02]])
    audio, truth = gains * table().mixture, gains * own_voices(table())
    sources, stream = through(audio, "close-mic")
    before = sdrs(since(4, truth), since(4, audio))
    assert (sdrs(since(4, truth), since(4, sources)) > before + 8).all()

    stream.model().save(tmp_path / "table.bss")
    again = through(audio, model=tmp_path / "table.bss")[0]
    whole = bss_cli.separate(audio.T, RATE, model=tmp_path / "table.bss", jobs=1).sources[..., 0]
    assert min(sdrs(truth, again).min(), sdrs(truth, whole).min()) > sdrs(truth, sources).min()


def test_one_talker_loses_noise_and_echo(tmp_path):
    rng = np.random.default_rng(0)
    dry, responses = talker(rng, 8 * RATE, RATE), room(rng, 1, 3, RATE, 0.6)[0]
    image, early = (
        fftconvolve(dry[None], part, axes=1)[:, : len(dry)] for part in (responses, responses[:1, :440])
    )
    noisy = image + 0.7 * image.std() * room_noise(rng, image.shape)

    def gain(truth, audio, **options):
        sources, stream = through(audio, **options)
        return sdrs(since(4, truth), since(4, sources)) - sdrs(since(4, truth), since(4, audio[:1])), stream

    assert gain(early, image, dereverb=True, denoise=False)[0] > 2.5
    better, stream = gain(image[:1], noisy, denoise=True)
    assert better > 3
    stream.model().save(tmp_path / "talker.bss")
    assert gain(image[:1], noisy, model=tmp_path / "talker.bss")[0] > 3
    whole = bss_cli.separate(noisy.T, RATE, model=tmp_path / "talker.bss", jobs=1).sources[..., 0]
    assert sdrs(image[:1], whole) > sdrs(image[:1], noisy[:1]) + 3


def test_auxiva_separates_and_goes_on_from_any_linear_model():
    scene = make_scene(seconds=8)
    truth, rate = scene.images[:, 0], scene.rate
    sources, stream = through(scene.mixture, "auxiva", rate)
    assert max(sdrs(since(4, truth, rate), since(4, one, rate)).min() for one in (sources, sources[::-1])) > 5
    for model in stream.model(), bss_cli.fit(scene.mixture.T, rate, "ilrma", jobs=1):
        whole = model.apply(scene.mixture.T, jobs=1).sources[:, : 2 * rate, 0]
        assert sdrs(whole, through(scene.mixture[:, : 2 * rate], rate=rate, model=model)[0]).min() > 7


def test_the_band_above_the_methods_goes_with_its_talker():
    rng, rate = np.random.default_rng(0), 22050
    voice = resample_poly(talk().mixture[:, : 4 * RATE], rate, RATE, axis=1)
    hiss = np.diff(rng.standard_normal(voice.shape[1] + 8), 8) * np.abs(voice[0]) / 300
    sources = through(voice + hiss, rate=rate, config={"bandwidth": 3000}, n_sources=2)[0]
    upper = np.abs(np.fft.rfft([*sources, hiss])[:, -rate // 2 :]) ** 2
    assert upper[0].sum() > 0.7 * upper[2].sum() > 100 * upper[1].sum()
