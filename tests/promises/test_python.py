"""A program written against the released Python interface keeps working."""

import inspect
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from tests.promises.store import describe
from tests.promises.stored import SECOND, interface, lost_keys, stored

NAMES = interface("python")

# The manual's example at the release, word for word.
EXAMPLE = """
import soundfile

import bss_cli

audio, rate = soundfile.read("mix.wav")  # (samples, channels)
result = bss_cli.separate(audio, rate, method="hva", n_sources=2, config={"iterations": 50})
soundfile.write("first.wav", result.sources[0], rate, "FLOAT")

references = [soundfile.read(name)[0] for name in ("alice.wav", "bob.wav")]
print(bss_cli.score(references, result.sources).sdr)
"""


@pytest.mark.parametrize(("name", "described"), NAMES.values(), ids=NAMES)
def test_every_public_name_takes_the_arguments_that_it_took(name, described):
    module, _, attribute = name.partition(":")
    assert attribute in pkgutil.resolve_name(module).__all__
    value, old = pkgutil.resolve_name(name), described["parameters"]
    assert not [key for key in described["attributes"] if not hasattr(value, key)]
    if old:
        new = [describe(parameter) for parameter in inspect.signature(value).parameters.values()]
        positional = [parameter.rstrip("=") for parameter in old if not parameter.startswith("*")]
        assert [parameter.rstrip("=") for parameter in new[: len(positional)]] == positional
        assert {parameter for parameter in old if parameter.endswith("=")} <= set(new)
        assert {parameter for parameter in new if not parameter.endswith("=")} <= set(old)


def test_the_manuals_example(capsys):
    for old, new in {"mix": "mix", "sim_1": "alice", "sim_2": "bob"}.items():
        soundfile.write(f"{new}.wav", *soundfile.read(f"dataset/talk_{old}.flac"))
    names = {}
    exec(EXAMPLE, names)

    result, record = names["result"], stored("result/metrics.json")
    assert (result.sources.shape, result.sources.dtype) == ((2, 20000, 2), "float32")
    assert (result.dry, result.rate, result.method, result.oracle) == (None, 8000, "hva", False)
    assert (result.iterations, result.warnings) == (50, [])
    assert not lost_keys({key: record[key] for key in ("config", "blind", "details")}, vars(result))
    printed = [float(word) for word in capsys.readouterr().out.strip("[]\n").split(",")]
    assert printed == pytest.approx(record["scores"]["sdr"], abs=0.5)


def test_separate_recorders_are_a_list_of_audio_and_one_of_rates():
    tracks, rates = zip(*(soundfile.read(SECOND / f"{name}.flac") for name in ("ann", "bo")), strict=True)
    result = bss_cli.separate(tracks, rates, "close-mic", sync="auto", span="all", turns=True, jobs=1)
    record = stored("results/close-mic/ann/metrics.json", SECOND)
    assert not lost_keys({key: record[key] for key in ("config", "blind", "details", "sync")}, vars(result))
    assert result.sources.shape == (2, pytest.approx(record["samples"], abs=8), 1)
    assert result.noise.shape == (result.sources.shape[1], 2)
    assert result.sync["files"][1]["offset_seconds"] == pytest.approx(-0.5, abs=0.005)
    assert {source for source, _, _ in result.turns} == {0, 1}


def test_a_file_of_turns_guides_a_meeting_and_names_its_talkers():
    turns = (SECOND / "results/meeting/meeting/turns.rttm").read_text()
    Path("mine.rttm").write_text(turns.replace("source_1", "Ann").replace("source_2", "Bo"))
    audio, rate = soundfile.read(SECOND / "meeting.flac")
    result = bss_cli.separate(audio, rate, "meeting", rttm="mine.rttm", denoise=True, dereverb=False, jobs=1)
    assert (result.names, result.warnings) == (["Ann", "Bo"], [])
    assert len(result.turns) == turns.count("\n")
    np.testing.assert_allclose(result.sources.sum(axis=0) + result.noise, audio, atol=1e-5)


def test_unusable_audio_raises_the_public_error():
    with pytest.raises(bss_cli.BssError, match="channel"):
        bss_cli.separate([[0.1], [0.2]] * 8000, 8000, "hva")
