import json
import os
import pty
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bss_cli.audio import writing
from bss_cli.methods import registry
from tests.commands import QUICK, bss, metrics, save, shell, sources, spawn
from tests.synthetic import image_sdr, make_scene

RESULT = Path("separated/hva/mix")


def test_the_main_job(mix, scene):
    result = bss("separate mix.wav --method hva")
    assert result.stdout.split() == [
        str(RESULT / name) for name in ("source_1.wav", "source_2.wav", "metrics.json")
    ]
    info = soundfile.info(RESULT / "source_1.wav")
    assert (info.samplerate, info.frames, info.channels, info.subtype) == (8000, 32000, 2, "FLOAT")
    assert image_sdr(0.05 * scene.images, sources(RESULT)) > 8

    found = metrics(RESULT)
    expected = {"format": 1, "input": "mix.wav", "sample_rate": 8000, "channels": 2, "samples": 32000}
    expected |= {"sources": 2, "method": "hva", "seed": 0, "warnings": [], "scores": None, "oracle": False}
    assert {key: found[key] for key in expected} == expected
    assert found["blind"]["level_db"] == pytest.approx([-3, -3], abs=1)
    assert found["blind"]["residual_db"] < -60
    assert found["blind"]["cross_talk"][0][1] < 0.2
    assert f"mix.wav: {found['blind']['verdict']}" in result.stderr


def test_the_recorded_config_repeats_the_run(mix):
    bss("separate mix.wav -m hva --set iterations=7 --set stft.length=128ms --set epsilon=1e-5")
    Path("again.yaml").write_text(json.dumps(metrics(RESULT)["config"]))
    bss("separate mix.wav -c again.yaml -o again")
    assert Path("again/hva/mix/source_1.wav").read_bytes() == (RESULT / "source_1.wav").read_bytes()


def test_a_printed_config_can_be_edited_and_set_wins_over_it(mix):
    Path("mine.yaml").write_text(bss("methods hva").stdout.replace("kappa: 3", "kappa: 2"))
    bss("separate mix.wav -c mine.yaml --set iterations=3")
    assert (metrics(RESULT)["config"]["kappa"], metrics(RESULT)["iterations"]) == (2, 3)


def test_methods_lists_every_method():
    assert set(registry.all_methods()) <= set(bss("methods").stdout.split())


def test_references_add_scores_in_their_order(mix, scene):
    for k, image in enumerate(scene.images):
        save(f"true_{k}.wav", 0.05 * image, scene.rate)
    bss("separate mix.wav -m hva --reference true_0.wav --reference true_1.wav")
    scores = metrics(RESULT)["scores"]
    errors = 0.05 * scene.images - sources(RESULT)[scores["permutation"]]
    expected = 10 * np.log10(np.sum((0.05 * scene.images) ** 2, axis=(1, 2)) / np.sum(errors**2, axis=(1, 2)))
    assert scores["sdr"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("absent.wav -m hva", 1, "absent.wav: cannot be opened"),
        ("text.wav -m hva", 1, "text.wav: not audio"),
        ("empty.wav -m hva", 1, "empty.wav: the file is empty"),
        ("mono.wav -m hva", 1, "mono.wav: there is 1 channel"),
        ("mix.wav -m hva -n 3", 1, "mix.wav: hva needs a channel per source"),
        ("mix.wav -m hva --channels 1,3", 1, "no channel 3"),
        ("mix.wav -m hva --ref-mic 3", 1, "not a channel in use"),
        ("mix.wav -m hav", 2, "Did you mean 'hva'"),
        ("mix.wav -c typo.yaml", 2, "typo.yaml: hva: unknown setting 'lamda'. Did you mean 'lambda'"),
        ("mix.wav -c absent.yaml", 2, "absent.yaml: No such file"),
        ("mix.wav -m hva -n 17", 2, "1 to 16"),
        ("mix.wav -m hva -o mono.wav", 2, "is a file"),
        ("mix.wav mono.wav -m hva -o -", 2, "takes one recording"),
        ("mix.wav -m hva --format flac --bits float", 2, "--bits 24"),
        ("mix.wav -m w-lasso", 2, "--filter"),
    ],
)
def test_bad_input_gets_one_line(mix, scene, arguments, status, message):
    save("mono.wav", scene.mixture[:1], scene.rate)
    Path("text.wav").write_text("not a sound\n" * 20)
    Path("empty.wav").touch()
    Path("typo.yaml").write_text("method: hva\nlamda: 0.1\n")
    result = bss(f"separate {arguments}", status)
    (line,) = result.stderr.splitlines()
    assert message in line
    assert not result.stdout
    assert not list(Path("separated").rglob("*.*"))


def test_mono_output_is_the_image_at_the_reference_microphone(mix):
    bss(f"separate mix.wav {QUICK}")
    bss(f"separate mix.wav {QUICK} --ref-mic 2 -o mono")
    np.testing.assert_array_equal(sources("mono/hva/mix"), sources(RESULT)[:, [1]])


def test_merged_and_chosen_channels_give_the_same_as_one_file(mix, scene):
    bss(f"separate mix.wav {QUICK}")
    for name, channel in {"left": 0, "right": 1}.items():
        save(f"{name}.wav", 0.05 * scene.mixture[[channel]], scene.rate)
    save("wide.wav", 0.05 * np.stack([scene.mixture[1], scene.dry[0], scene.mixture[0]]), scene.rate)
    bss(f"separate left.wav right.wav --merge {QUICK}")
    bss(f"separate wide.wav --channels 3,1 {QUICK}")
    for name in ("left", "wide"):
        np.testing.assert_array_equal(sources(f"separated/hva/{name}"), sources(RESULT))


@pytest.mark.parametrize("encoding", ["--bits 16", "--bits 24", "--format flac"])
def test_integer_output_shares_one_recorded_gain_and_does_not_clip(workdir, scene, encoding):
    save("mix.wav", scene.mixture, scene.rate)
    bss(f"separate mix.wav {QUICK} -o float")
    assert "do not clip" in bss(f"separate mix.wav {QUICK} {encoding}").stderr
    np.testing.assert_allclose(sources(RESULT), metrics(RESULT)["gain"] * sources("float/hva/mix"), atol=1e-4)


def test_a_file_too_big_for_wav_becomes_rf64(mix, monkeypatch):
    monkeypatch.setattr(writing, "MAX_WAV_BYTES", 100_000)
    bss(f"separate mix.wav {QUICK}")
    info = soundfile.info(RESULT / "source_1.wav")
    assert (info.format, info.frames) == ("RF64", 32000)


def test_auto_uses_filters_when_they_are_given(mix, scene):
    for k, responses in enumerate(scene.filters):
        save(f"filter_{k}.wav", responses, scene.rate)
    assert "auto chose w-exact" in bss("separate mix.wav --filter filter_0.wav --filter filter_1.wav").stderr
    dry = soundfile.read("separated/auto/mix/dry_2.wav")[0]
    assert np.corrcoef(dry, scene.dry[1])[0, 1] > 0.95


def test_sources_can_be_counted(workdir):
    scene = make_scene(3, 2, seconds=8)
    save("mix.wav", scene.mixture, scene.rate)
    assert "counted 3" in bss("separate mix.wav -m binwise -n auto -j 1").stderr
    assert len(sources("separated/binwise/mix")) == 3
    assert "can find only 2" in bss(f"separate mix.wav {QUICK} -n auto").stderr


def test_demo_reports_a_gain(workdir):
    lines = [line.split() for line in bss("demo").stdout.splitlines() if "dB before" in line]
    assert len(lines) == 2
    assert all(float(words[5]) > float(words[2]) + 8 for words in lines)


def test_a_bar_is_shown_on_a_terminal_only(mix):
    ours, theirs = pty.openpty()
    termios = pytest.importorskip("termios")
    termios.tcsetwinsize(theirs, (24, 80))
    assert spawn(f"separate mix.wav {QUICK}", stderr=theirs).wait() == 0
    assert b"separating" in os.read(ours, 10_000)
    assert "separating" not in bss(f"separate mix.wav {QUICK}").stderr


def test_the_shell_completes_method_names():
    done = shell("COMP_WORDS='bss separate -m pds-s' COMP_CWORD=3 _BSS_COMPLETE=bash_complete bss")
    assert done.stdout.split() == ["plain,pds-sparse-iva", "plain,pds-social"]


@pytest.mark.skipif(not (shutil.which("ffmpeg") and shutil.which("sox")), reason="needs ffmpeg and sox")
@pytest.mark.parametrize("producer", ["ffmpeg -v error -i in.wav -f wav -", "sox in.wav -t wav - speed 1.0"])
def test_a_pipeline_of_real_programs(workdir, scene, producer):
    save("in.wav", 0.05 * scene.mixture, scene.rate, "PCM_16")
    done = shell(f"{producer} | bss separate - -m hva -o - | sox - out.flac")
    assert done.returncode == 0, done.stderr
    assert "truncated" not in done.stderr
    assert image_sdr(0.05 * scene.images[:, 0], soundfile.read("out.flac")[0].T) > 8


def test_a_closed_pipe_ends_quietly(mix):
    done = shell(f"bss separate - {QUICK} -q -o - < mix.wav | head -c 4")
    assert (done.returncode, done.stdout, done.stderr) == (0, "RIFF", "")


def test_an_output_that_names_a_file_makes_no_folder_unasked(mix):
    assert "names a file" in bss(f"separate mix.wav {QUICK} -o clean.mp4", 2).stderr
    assert not Path("clean.mp4").exists()
    bss(f"separate mix.wav {QUICK} -o clean.mp4/")
    assert Path("clean.mp4/hva/mix/source_1.wav").is_file()


def test_turns_that_a_pipe_cannot_carry_are_warned_of(mix):
    assert "the turns are not written" in bss(f"separate mix.wav {QUICK} --turns -o -").stderr


def test_inputs_with_one_stem_get_their_own_rttm_ids_and_are_found_by_them(mix):
    for day in "ab":
        Path(day).mkdir()
        Path(day, "take.wav").write_bytes(Path("mix.wav").read_bytes())
    bss(f"separate a b {QUICK} --turns")
    written = [Path(f"separated/hva/{day}_take/turns.rttm").read_text() for day in "ab"]
    assert [text.split()[1] for text in written] == ["a_take", "b_take"]

    Path("all.rttm").write_text(written[0].replace("source", "a") + written[1].replace("source", "b"))
    bss("separate a b -m meeting --rttm all.rttm -j 1")
    bss("separate mix.wav -m meeting --rttm all.rttm --name b_take -o named -j 1")
    for folder, day in [("separated", "a"), ("separated", "b"), ("named", "b")]:
        assert sorted(metrics(f"{folder}/meeting/{day}_take")["names"]) == [f"{day}_1", f"{day}_2"]

    said = bss("separate a b -m meeting --rttm separated/hva/a_take/turns.txt -j 1").stderr
    assert "all 2 get the same labels" in said


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("-m hva", "--format wav or --mono."),
        ("-m close-mic", "--format wav."),
        ("-m close-mic --mono", "--format wav."),
    ],
)
def test_too_many_channels_for_flac_get_advice_that_helps(workdir, options, advice):
    save("nine.wav", 0.1 * np.random.default_rng(0).normal(size=(9, 8000)), 8000)
    assert f"not 9. Use {advice}" in bss(f"separate nine.wav {options} --format flac -j 1", 1).stderr
