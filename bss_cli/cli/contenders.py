"""The methods, configs and sweeps that `bss evaluate` compares, each under a label of its own."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bss_cli.cli.options import RunOptions
from bss_cli.config import nest, parse_yaml, read_yaml
from bss_cli.errors import ConfigError
from bss_cli.methods.registry import DEFAULT_METHOD
from bss_cli.separation.request import Request

_LONGEST_LABEL = 60


class _Change(NamedTuple):
    key: str
    value: Any


def labelled_requests(
    options: RunOptions, methods: Sequence[str], configs: Sequence[Path], sweeps: Sequence[str]
) -> dict[str, Request]:
    """Each method and config, once for every combination of the swept settings that it has."""
    for path in configs:
        if "method" not in read_yaml(path):
            raise ConfigError(f"{path} names no method. Add a line such as 'method: hva'.")
    names = methods if methods or configs else [DEFAULT_METHOD]
    entries: list[tuple[str, str | None, Path | None]] = [
        *((name, name, None) for name in dict.fromkeys(names)),
        *((path.stem, None, path) for path in dict.fromkeys(configs)),
    ]
    settings = [options.request(method, config).config for _, method, config in entries]
    axes = [_parse_sweep(sweep) for sweep in sweeps]
    if len({axis[0].key for axis in axes}) < len(axes):
        raise ConfigError("a setting is swept twice. List all its values in one --sweep.")

    requests: dict[str, Request] = {}
    for (name, method, config), own in zip(entries, settings, strict=True):
        # A key that no method has is tried on all, so that the error can suggest the right one.
        swept = [axis for axis in axes if _has(own, axis) or not any(_has(other, axis) for other in settings)]
        for changes in itertools.product(*swept):
            taken = {label.casefold() for label in requests}
            label = next(label for label in _labels(name, changes) if label.casefold() not in taken)
            requests[label] = options.request(method, config, *itertools.starmap(nest, changes))
    return requests


def _parse_sweep(sweep: str) -> list[_Change]:
    key, _, text = sweep.partition("=")
    values = parse_yaml(f"[{text}]", f"--sweep {sweep}")
    if not key.strip() or not isinstance(values, list) or not values:
        raise ConfigError(f"--sweep {sweep}: expected KEY=A,B,C, such as --sweep lambda=0,0.08,0.16.")
    return [_Change(key.strip(), value) for value in values]


def _has(config: dict[str, Any], axis: Sequence[_Change]) -> bool:
    return axis[0].key.partition(".")[0] in config


def _labels(name: str, changes: Sequence[_Change]) -> Iterator[str]:
    """Such as hva_lambda=0.08, which is safe as a folder's name; then the same with a number."""
    parts = [name, *(f"{key}={'null' if value is None else value}" for key, value in changes)]
    label = re.sub(r"[^\w.=%+-]+", "-", "_".join(parts)).strip(".-")[:_LONGEST_LABEL] or "config"
    yield label
    yield from (f"{label}_{number}" for number in itertools.count(2))
