"""Separation from Python. The command line runs the same path."""

from bss_cli.api.running import Result
from bss_cli.api.separation import separate

__all__ = ["Result", "separate"]
