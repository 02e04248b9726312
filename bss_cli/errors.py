"""Errors whose message is meant for the user: the cause, then the remedy."""

import importlib
from types import ModuleType


class BssError(Exception):
    """An input cannot be processed. The command exits with status 1."""


class ConfigError(BssError):
    """The options or settings are wrong, whatever the input. The command exits with status 2."""


class UnsuitableError(BssError):
    """The recording is sound, but this method cannot take it. `bss evaluate` lists it as skipped."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BssError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f"In the bss checkout, run: pip install '.[{extra}]'"
        ) from error
