"""Reading YAML as people type it, and checking it against typed settings."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
import yaml

from bss_cli.errors import ConfigError
from bss_cli.text import read_text

MAX_CONFIG_BYTES = 256 * 1024
MAX_CONFIG_VALUES = 20_000

# The wheel carries the folder inside the package; a checkout has it beside.
_PACKAGE = Path(__file__).parent
CONFIG_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"

Count = Annotated[int, msgspec.Meta(ge=0, le=1_000_000)]
PositiveCount = Annotated[int, msgspec.Meta(ge=1, le=1_000_000)]
Positive = Annotated[float, msgspec.Meta(gt=0)]
NonNegative = Annotated[float, msgspec.Meta(ge=0)]
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]

T = TypeVar("T")


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of all typed settings. Fields have no defaults here: those are written in `configs/`.

    A rule that spans fields raises ValueError in `__post_init__`.
    """


class _Loader(yaml.SafeLoader):
    """Reads `1e-3` as a number, and refuses a repeated key where PyYAML would keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)


def parse_yaml(text: str, origin: str) -> Any:
    """Parse one YAML document. `origin` names it in errors."""
    try:
        value = yaml.load(text, _Loader)
        _check_values(value, origin)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces, not tabs" if r"'\t'" in str(error.problem) else "Correct the YAML there"
        raise ConfigError(f"{origin}{where}: {error.problem}. {remedy}.") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ConfigError(f"{origin} is not valid YAML: {str(error).splitlines()[0]}.") from error
    return value


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file of `key: value` settings."""
    value = parse_yaml(read_text(path, MAX_CONFIG_BYTES), str(path))
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise ConfigError(f"{path} must hold 'key: value' lines. `bss methods hva` prints an example.")
    return value


def _check_values(root: Any, origin: str) -> None:
    """Aliases can make a small file endless, so values are counted as they expand."""
    pending = [root]
    for _ in range(MAX_CONFIG_VALUES):
        if not pending:
            return
        value = pending.pop()
        if isinstance(value, dict | list):
            pending.extend(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, float) and not math.isfinite(value):
            raise ConfigError(f"{origin}: {value} is not a usable setting. Give a finite number.")
    raise ConfigError(f"{origin} expands to more than {MAX_CONFIG_VALUES} values. Remove the aliases.")


def parse_assignment(assignment: str) -> dict[str, Any]:
    """Turn `stft.length=4096` into `{"stft": {"length": 4096}}`."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise ConfigError(f"--set {assignment}: expected KEY=VALUE, such as --set iterations=50.")
    return nest(key.strip(), parse_yaml(text, f"--set {assignment}"))


def nest(dotted_key: str, value: Any) -> dict[str, Any]:
    """Put `value` under the nested keys that `dotted_key` spells."""
    head, _, rest = dotted_key.partition(".")
    return {head: nest(rest, value) if rest else value}


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, group by group.

    A group that names another `method` replaces the old one, whose settings would not fit it.
    `start: hva` is short for `start: {method: hva}`.
    """
    merged = dict(base)
    for key, value in changes.items():
        if key == "start" and isinstance(value, str):
            value = {"method": value}
        old = merged.get(key)
        if isinstance(value, Mapping):
            old = old if isinstance(old, Mapping) else {}
            replaced = "method" in old and value.get("method", old["method"]) != old["method"]
            value = merge({} if replaced else old, value)
        merged[key] = value
    return merged


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them all."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def check(values: Mapping[str, Any], schema: type[T], origin: str) -> T:
    """Build typed settings, or name the key that is wrong."""
    try:
        return msgspec.convert(values, schema, strict=False)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{origin}: {_explain(str(error), schema)}") from error


def _explain(message: str, schema: type) -> str:
    problem, _, location = message.partition(" - at `$")
    path = location.strip("`.")
    keys = re.findall(r"[^.\[\]]+", path)
    if unknown := re.match(r"Object contains unknown field `(.*)`", problem):
        known = _fields_at(msgspec.inspect.type_info(schema), keys)
        return f"unknown setting '{'.'.join([*keys, unknown[1]])}'. {suggest(unknown[1], known)}"
    if problem.startswith("Invalid enum value"):
        choices = [
            str(value)
            for option in _types_at(msgspec.inspect.type_info(schema), keys)
            for value in getattr(option, "values", ())
        ]
        given = problem.removeprefix("Invalid enum value ")
        return f"'{path}' cannot be {given}. Choose from: {', '.join(choices)}."
    problem = problem.replace("`", "").rstrip(".")
    return f"setting '{path}': {problem[0].lower()}{problem[1:]}." if path else f"{problem}."


def _fields_at(root: msgspec.inspect.Type, keys: list[str]) -> list[str]:
    return [field.encode_name for option in _types_at(root, keys) for field in getattr(option, "fields", ())]


def _types_at(node: Any, keys: list[str]) -> list[Any]:
    """The types that the schema allows at a path of keys and list positions."""
    if isinstance(node, msgspec.inspect.UnionType):
        return [found for option in node.types for found in _types_at(option, keys)]
    if not keys:
        return [node]
    children = [field.type for field in getattr(node, "fields", ()) if field.encode_name == keys[0]]
    children += [node.item_type] if hasattr(node, "item_type") else []
    return [found for child in children for found in _types_at(child, keys[1:])]
