import json

import numpy as np
import pytest

from bss_cli.config import MAX_CONFIG_BYTES, merge, parse_assignment, read_yaml
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.separation.request import Request, resolve_config

TEXT = "# réglages\nmethod: hva\nepsilon: 1e-3\nstft:\n  length: 128ms\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_yaml_is_read_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "mine.yaml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_yaml(path) == {"method": "hva", "epsilon": 0.001, "stft": {"length": "128ms"}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\nb: [\n", "line 3"),
        (b"a: 1\na: 2\n", "'a' is set twice"),
        (b"a:\n\tb: 1\n", "line 2.*not tabs"),
        (b"- a\n", "key: value"),
        (b"a: .nan\n", "finite"),
        (b"a: 1\n# caf\xe9\n", "line 2: not UTF-8"),
        (b"a: &x [*x]\n", "Remove the aliases"),
        (b"a: !!python/name:os.getcwd\n", "line 1"),
        (b"? &x [*x]\n: 1\n", "a key must be a name"),
        (b"a: !!pairs [b: &x [*x]]\n", "type !!pairs"),
        (b"a: &x {<<: [*x, *x]}\n", "Remove the aliases"),
        (b"a: &x " + b"y" * 100_000 + b"\nb: [" + b"*x, " * 100 + b"]\n", "Remove the aliases"),
        (b"RIFF\x24\xf0\0\0WAVEfmt \x10\0\0\0" * 20_000, "not a text file"),
        (b"#" * (MAX_CONFIG_BYTES + 1), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_yaml_names_the_file_and_the_cause(tmp_path, content, message):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content)
    with pytest.raises(ConfigError, match=f"mine.yaml.*{message}"):
        read_yaml(path)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("iteratons=5", "Did you mean 'iterations'"),
        ("stft.lenght=512", "'stft.lenght'. Did you mean 'length'"),
        ("recording.bandwith=4000", "Did you mean 'bandwidth'"),
        ("whitening=zca", "Choose from: pca, symmetric"),
        ("iterations=-1", "'iterations'.*>= 0"),
        ("iterations=many", "'iterations'.*int"),
        ("stft.length=99999999", "16 to 524288 samples"),
        ("stft.hop=100%", "shorter than the length"),
        ("primal_step=3", "must not exceed 1"),
        ("start=hvaa", "Did you mean 'hva'"),
        ("start.iterations=3", "names no method"),
        ("method=ilrma", "Keep one"),
        ("iterations=1:30", "'iterations'.*int"),
        ("iterations=", "'iterations' has no value"),
        ("recording.block_seconds=inf", "'block_seconds' cannot be inf"),
        ("recording.excerpt_seconds=1e308", "'excerpt_seconds' cannot be 1e"),
        ("lambda=Infinity", "'lambda' cannot be inf"),
        ("iterations", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_explained(assignment, message):
    with pytest.raises(ConfigError, match=message):
        resolve_config("hva", parse_assignment(assignment))


@pytest.mark.parametrize(
    ("text", "value"),
    [("010", 10), ("08", 8), ("-07", -7), ("1_000", 1000), ("0x10", 16), ("1e3", 1000.0), ("-.5", -0.5)],
)
def test_numbers_are_decimal(text, value):
    found = parse_assignment(f"a={text}")["a"]
    assert (found, type(found)) == (value, type(value))


def test_pasted_spaces_count_as_spaces_around_a_value_but_not_within(tmp_path):
    path = tmp_path / "mine.yaml"
    text = "method:~hva~~# note\nstft~:\n~~length:\u3000512\u200b~\nmask: my~mask.py:f\n"
    path.write_text(text.replace("~", "\u00a0"), "utf-8")
    assert read_yaml(path) == {"method": "hva", "stft": {"length": 512}, "mask": "my\u00a0mask.py:f"}


def test_an_empty_method_names_none(tmp_path):
    (tmp_path / "mine.yaml").write_text("method:\niterations: 5\n")
    assert read_yaml(tmp_path / "mine.yaml") == {"iterations": 5}


def test_infinity_still_lifts_a_limit():
    config = resolve_config("hva", parse_assignment("recording.whole_seconds=inf"))
    assert Request(config).recording.whole_seconds == np.inf


def test_dotted_keys_and_numpy_numbers():
    config = resolve_config(
        "hva", {"stft.length": np.int64(512), "stft": {"hop": 64}, "lambda": np.float32(0.5)}
    )
    assert json.loads(json.dumps(config)) == config
    assert (config["stft"]["length"], config["stft"]["hop"], config["lambda"]) == (512, 64, 0.5)


def test_the_arguments_of_a_mask_are_passed_as_they_are():
    weights = np.ones(3)
    arguments = merge({"arguments": {"a": 1}}, {"arguments": {"b.c": weights}})["arguments"]
    assert list(arguments) == ["a", "b.c"]
    assert arguments["b.c"] is weights


def test_later_layers_win_and_leave_the_rest():
    config = resolve_config("hva", {"stft": {"length": 512, "hop": 64}}, parse_assignment("stft.hop=128"))
    assert config["stft"] == {"length": 512, "hop": 128, "window": "hann"}


def test_naming_another_method_drops_the_old_ones_settings():
    base = {"start": {"method": "hva", "kappa": 2}}
    assert merge(base, {"start": "binwise"}) == {"start": {"method": "binwise"}}
    assert merge(base, {"start": "hva"}) == base


@pytest.mark.parametrize("name", [name for name in registry.all_methods() if name != "pds-custom"])
def test_a_resolved_config_resolves_to_itself(name):
    config = resolve_config(name)
    assert resolve_config(None, config) == config
    assert read_yaml(registry.find(name).defaults)["method"] == name
