"""What a package needs to add a method: see docs/architecture.md."""

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import MethodConfig, Problem
from bss_cli.dsp.stft import StftSettings
from bss_cli.methods.registry import Method

__all__ = ["Estimate", "Method", "MethodConfig", "Problem", "StftSettings"]
