"""The Python code that a config names: a mask function, in a file or in a module."""

import ast
import sys
from collections.abc import Callable, Iterator
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bss_cli.methods import registry


def with_mask_files(config: Any, rename: Callable[[str], str]) -> Any:
    """A copy of `config` in which the file of each mask, anywhere in a chain, is renamed."""
    if isinstance(config, list):
        return [with_mask_files(inner, rename) for inner in config]
    if not isinstance(config, dict):
        return config
    copy = {key: with_mask_files(inner, rename) for key, inner in config.items()}
    place, _, function = str(config.get("mask", "")).rpartition(":")
    return copy | {"mask": f"{rename(place)}:{function}"} if place.endswith(".py") else copy


def mask_sources(config: dict[str, Any]) -> list[Path]:
    """The files of the masks, and of the user's own modules that those import. None of them is run."""
    pending: list[Path] = []
    for stage in registry.stages(config):
        if place := str(stage.get("mask", "")).rpartition(":")[0]:
            pending += [Path(place)] if place.endswith(".py") else _files_of(place)
    found: dict[Path, None] = {}
    seen = {"bss_cli"}
    while pending:
        if (path := pending.pop()) not in found:
            found[path] = None
            imported = {name.partition(".")[0] for name in _imports(path)} - seen
            seen |= imported
            pending += [file for name in sorted(imported) if _is_own(name) for file in _files_of(name)]
    return list(found)


def _files_of(module: str) -> list[Path]:
    """All of its top package, since a function may come from any part of that."""
    try:
        spec = find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return sorted(
            file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py")
        )
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def _is_own(module: str) -> bool:
    """Whether it is neither part of Python nor an installed library."""
    places = [place for place in sys.path if not place.endswith(("site-packages", "dist-packages"))]
    return module not in sys.stdlib_module_names and PathFinder.find_spec(module, places) is not None


def _imports(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):  # Loading the mask will say so.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
