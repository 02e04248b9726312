"""Blind source separation of multichannel recordings.

    result = bss_cli.separate(audio, rate, method="hva", n_sources=2)
    scores = bss_cli.score(references, result.sources)

The public interface is the names in `__all__` and the module `bss_cli.plugin`. All else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bss_cli.errors import BssError
from bss_cli.version import __version__

if TYPE_CHECKING:
    from bss_cli.api.model import Model
    from bss_cli.api.running import Result
    from bss_cli.api.scoring import score
    from bss_cli.api.separation import fit, load_model, separate
    from bss_cli.api.stream import Stream
    from bss_cli.batch.finishing_api import export, transcribe
    from bss_cli.evaluation.metrics.scoring import Scores

__all__ = [
    "BssError",
    "Model",
    "Result",
    "Scores",
    "Stream",
    "__version__",
    "export",
    "fit",
    "load_model",
    "score",
    "separate",
    "transcribe",
]

# Loaded on first use, so that `bss --help` imports no NumPy.
_HOMES = {
    "Model": "api.model",
    "Result": "api.running",
    "Stream": "api.stream",
    "fit": "api.separation",
    "load_model": "api.separation",
    "separate": "api.separation",
    "score": "api.scoring",
    "export": "batch.finishing_api",
    "transcribe": "batch.finishing_api",
    "Scores": "evaluation.metrics.scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bss_cli' has no attribute '{name}'")
    return getattr(importlib.import_module(f"bss_cli.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
