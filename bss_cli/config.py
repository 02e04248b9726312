"""Reading settings, laying them over each other, and checking them against their types."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from bss_cli.errors import ConfigError
from bss_cli.text import read_text
from bss_cli.typed_yaml import parse_yaml as parse_yaml

MAX_CONFIG_BYTES = 256 * 1024
_LARGEST = 1e30  # Kernels work in single precision, where little more than this is infinite.
_MAY_BE_INFINITE = ("bandwidth", "tolerance", "whole_seconds")  # These are only compared with.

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


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file of `key: value` settings."""
    value = parse_yaml(read_text(path, MAX_CONFIG_BYTES), str(path))
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise ConfigError(f"{path} must hold 'key: value' lines. `bss methods hva` prints an example.")
    if value.get("method") in (None, ""):  # An empty line names none.
        value.pop("method", None)
    return value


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
    `start: hva` is short for `start: {method: hva}`, and `stft.hop: 64` for `stft: {hop: 64}`.
    """
    merged = dict(base)
    for key, value in changes.items():
        if not isinstance(key, str):
            raise ConfigError(f"{key!r} is not the name of a setting. `bss methods NAME` lists them.")
        if "." in key:
            merged = merge(merged, nest(key, value))
            continue
        if key == "arguments" and isinstance(value, Mapping):  # They are for the user's own function.
            merged[key] = _overlaid(merged.get(key), value)
            continue
        value = _builtin(value)
        if key == "start" and isinstance(value, str):
            value = {"method": value}
        old = merged.get(key)
        if isinstance(value, Mapping):
            old = old if isinstance(old, Mapping) else {}
            replaced = "method" in old and value.get("method", old["method"]) != old["method"]
            value = merge({} if replaced else old, value)
        merged[key] = value
    return merged


def _overlaid(base: Any, changes: Any) -> Any:
    if not isinstance(changes, Mapping):
        return changes
    base = base if isinstance(base, Mapping) else {}
    return {**base, **{key: _overlaid(base.get(key), value) for key, value in changes.items()}}


def _builtin(value: Any) -> Any:
    """NumPy's numbers and arrays, and paths, as YAML would have given them."""
    if isinstance(value, list | tuple):
        return [merge({}, item) if isinstance(item, Mapping) else _builtin(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them all."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def check(values: Mapping[str, Any], schema: type[T], origin: str) -> T:
    """Build typed settings, or name the key that is wrong."""
    try:
        settings = msgspec.convert(values, schema, strict=False)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{origin}: {_explain(str(error), schema)}") from error
    for path, number in _floats(settings, ""):
        if not (abs(number) <= _LARGEST or (number > 0 and path.endswith(_MAY_BE_INFINITE))):
            raise ConfigError(f"{origin}: '{path}' cannot be {number:g}. Give a finite number under 1e30.")
    return settings


def _floats(value: Any, path: str) -> Iterator[tuple[str, float]]:
    """With their keys. They are looked at once converted, since the words inf and nan become floats too."""
    if isinstance(value, float):
        yield path, value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _floats(item, path)
    elif isinstance(value, msgspec.Struct):
        for name, key in zip(value.__struct_fields__, value.__struct_encode_fields__, strict=True):
            yield from _floats(getattr(value, name), f"{path}.{key}".lstrip("."))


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
    if path and problem.endswith("got `null`"):
        return f"'{path}' has no value. Give one, or leave the setting out."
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
