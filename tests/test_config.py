import pytest

from bss_cli.config import MAX_CONFIG_BYTES, merge, parse_assignment, read_yaml
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.separation.request import resolve_config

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
        ("iterations", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_explained(assignment, message):
    with pytest.raises(ConfigError, match=message):
        resolve_config("hva", parse_assignment(assignment))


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
