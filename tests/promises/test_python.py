"""A program written against the released Python interface keeps working."""

import inspect
import pkgutil

import pytest
import soundfile

import bss_cli
from tests.promises.store import describe
from tests.promises.stored import lost_keys, stored

NAMES = stored("interface.json")["python"]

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


@pytest.mark.parametrize("name", NAMES)
def test_every_public_name_takes_the_arguments_that_it_took(name):
    module, _, attribute = name.partition(":")
    assert attribute in pkgutil.resolve_name(module).__all__
    value, old = pkgutil.resolve_name(name), NAMES[name]["parameters"]
    assert not [key for key in NAMES[name]["attributes"] if not hasattr(value, key)]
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


def test_unusable_audio_raises_the_public_error():
    with pytest.raises(bss_cli.BssError, match="channel"):
        bss_cli.separate([[0.1], [0.2]] * 8000, 8000, "hva")
