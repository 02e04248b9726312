"""A room that is learnt once separates other clips from it, with the same source in the same track."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import bss_cli
from tests.commands import bss, metrics, save, sources
from tests.synthetic import make_scene

RATE, LEARNT = 8000, 5 * 8000
QUICK = {"iterations": 20}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def room():
    return make_scene(seconds=6, seed=1)


@pytest.fixture(scope="module")
def model(room):
    return bss_cli.fit(room.mixture[:, :LEARNT].T, RATE, "auxiva", config=QUICK)


def sdr(truth, found):
    return 10 * np.log10(np.sum(truth**2, axis=(1, 2)) / np.sum((truth - found) ** 2, axis=(1, 2)))


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(entries["model.json"])
    change(manifest)
    with zipfile.ZipFile("changed.bss", "w") as archive:
        for name, data in (entries | {"model.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return "changed.bss"


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auxiva", {}),
        ("auxiva", {"denoise": True}),
        ("fastmnmf", {"config": QUICK}),
        ("binwise", {}),
        ("c-palm", {}),
        ("noisy", {}),
        ("auto", {}),
    ],
)
def test_a_saved_model_separates_a_short_clip_in_the_same_order(workdir, room, method, options):
    audio, clip = room.mixture[:, :LEARNT].T, room.mixture[:, LEARNT:].T
    learnt = bss_cli.fit(audio, RATE, method, jobs=1, **options)
    learnt.save("room.bss")
    result = bss_cli.load_model("room.bss").apply(clip, jobs=1)
    np.testing.assert_array_equal(result.sources, learnt.apply(clip, jobs=1).sources)

    first = bss_cli.separate(audio, RATE, method, jobs=1, **options).sources[0].T
    order = np.argsort(np.sum((room.images[..., :LEARNT] - first) ** 2, axis=(1, 2)))
    assert sdr(room.images[order, :, LEARNT:], result.sources.swapaxes(1, 2)).min() > 7
    assert learnt.covariances.shape == (len(learnt.frequencies), 2, 2, 2)


def test_the_command_saves_a_model_and_takes_its_method_from_it(workdir, room):
    save("long.wav", 0.05 * room.mixture[:, :LEARNT], RATE)
    save("clip.wav", 0.01 * room.mixture[:, LEARNT : LEARNT + 3000], RATE)
    bss("separate long.wav -m auxiva -o plain -j 1")
    assert "saved as room.bss" in bss("separate long.wav -m auxiva --save-model room.bss -j 1").stderr
    np.testing.assert_array_equal(sources("separated/auxiva/long"), sources("plain/auxiva/long"))
    bss("separate clip.wav --model room.bss -j 1")
    stored = metrics("separated/auxiva/clip")
    assert not [warning for warning in stored["warnings"] if "short" in warning]
    again = bss_cli.separate(0.01 * room.mixture[:, LEARNT : LEARNT + 3000].T, RATE, config=stored["config"])
    np.testing.assert_allclose(again.sources.swapaxes(1, 2), sources("separated/auxiva/clip"), atol=1e-6)


def test_what_was_learnt_can_be_read(room, model):
    clip = room.mixture[:, LEARNT:].T
    steering = np.linalg.eigh(model.covariances)[1][..., -1]
    passed = np.abs(model.demixing @ steering.swapaxes(1, 2))
    assert np.median(passed[:, 0, 1] / passed[:, 0, 0]) < 1e-3  # Each filter nulls the other source.
    masks = model.masks(clip)
    assert masks.shape[:2] == (len(model.frequencies), 2)
    np.testing.assert_allclose(masks.sum(axis=1), 1, atol=1e-4)


def test_a_higher_rate_is_converted_and_a_lower_refused(room, model):
    clip = room.mixture[:, LEARNT:].T
    higher = model.apply(resample_poly(clip, 3, 1), 3 * RATE).sources
    assert sdr(model.apply(clip).sources, resample_poly(higher, 1, 3, axis=1)).min() > 12
    with pytest.raises(bss_cli.BssError, match="at least 8000 Hz"):
        model.apply(clip[::2], RATE // 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_sources": 3}, "the model has 2"),
        ({"method": "hva"}, "learnt by auxiva"),
        ({"config": {"iterations": 3}}, "'iterations' was settled"),
        ({"denoise": True}, "'denoise' was settled"),
    ],
)
def test_a_setting_that_the_model_cannot_honour_is_refused(room, model, options, message):
    with pytest.raises(bss_cli.BssError, match=message):
        model.apply(room.mixture.T, **options)


def test_other_channels_are_refused(room, model):
    with pytest.raises(bss_cli.BssError, match="learnt on 2 channels, and here are 3"):
        model.apply(room.mixture[[0, 1, 0]].T)
    with pytest.raises(bss_cli.BssError, match="needs channel 2"):
        model.apply(room.mixture.T * [1, 0])


def test_a_method_that_learns_nothing_lasting_says_so(room):
    with pytest.raises(bss_cli.BssError, match="vem follows its sources"):
        bss_cli.fit(room.mixture.T, RATE, "vem")


def test_a_damaged_or_foreign_file_gets_a_clear_error(workdir, model):
    model.save("room.bss")
    whole = Path("room.bss").read_bytes()
    middle = len(whole) // 2
    for damaged in b"", whole[:middle], whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]:
        Path("bad.bss").write_bytes(damaged)
        with pytest.raises(bss_cli.BssError, match=r"bad\.bss is damaged"):
            bss_cli.load_model("bad.bss")
    with pytest.raises(bss_cli.BssError, match="later bss"):
        bss_cli.load_model(rewritten("room.bss", lambda manifest: manifest.update(format=2)))
    with pytest.raises(bss_cli.BssError, match="is damaged"):
        bss_cli.load_model(rewritten("room.bss", lambda m: m["contents"].update({"$kind": "pathlib:Path"})))


def test_a_model_file_cannot_name_code_to_run(workdir, model):
    def refine_by_mask(manifest):
        stage = {"method": "pds-custom", "mask": "mine.py:mask"}
        contents = manifest["contents"]
        contents["model"] = {"$kind": "refined", "first": contents["model"], "stage": stage}

    model.save("room.bss")
    with pytest.raises(bss_cli.BssError, match="no model of bss"):
        bss_cli.load_model(rewritten("room.bss", refine_by_mask))


def test_only_a_model_is_replaced(workdir, model):
    model.save("room.bss")
    model.save("room.bss")
    Path("notes.txt").write_text("mine")
    with pytest.raises(bss_cli.BssError, match="not replaced"):
        model.save("notes.txt")
    assert Path("notes.txt").read_text() == "mine"


def test_a_result_can_be_scored(room, model):
    result, truth = model.apply(room.mixture.T), room.images.swapaxes(1, 2)
    assert bss_cli.score(truth, result).sdr == bss_cli.score(truth, result.sources).sdr
