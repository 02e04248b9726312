"""The primal-dual solver with a mask that the user wrote."""

import pkgutil
import runpy
from collections.abc import Callable
from typing import Any

import numpy as np

from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import Problem
from bss_cli.errors import BssError, ConfigError
from bss_cli.messages import log
from bss_cli.methods.determined.primal_dual import PrimalDualConfig, Span, separate_with_mask
from bss_cli.runtime.lanes import from_blocks


class Config(PrimalDualConfig, frozen=True):
    mask: Any  # A function, "file.py:function" or "package.module:function".
    arguments: dict[str, Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.mask) and not (isinstance(self.mask, str) and ":" in self.mask):
            raise ValueError("'mask' must name your function, as in --set mask=my_mask.py:my_mask")


def separate(problem: Problem, config: Config) -> Estimate:
    function = config.mask if callable(config.mask) else _load(config.mask)

    def mask(span: Span) -> None:
        outputs = from_blocks(span.outputs, span.n_bins).swapaxes(1, 2)
        gains = np.asarray(function(outputs * np.float32(np.sqrt(len(span.power))), **config.arguments))
        if np.iscomplexobj(gains) or not np.all((gains >= 0) & (gains <= 1)):
            raise BssError("the mask returned values that are not from 0 to 1. Clip them, and avoid 0 / 0.")
        try:
            span.power[..., : span.n_bins] = np.broadcast_to(gains, outputs.shape).T
        except ValueError as error:
            raise BssError(
                f"the mask returned shape {gains.shape}. It must broadcast to {outputs.shape}."
            ) from error

    return separate_with_mask(problem, config, mask, needs_all_frames=True)


def _load(reference: str) -> Callable[..., Any]:
    place, _, name = reference.rpartition(":")
    try:
        function = runpy.run_path(place)[name] if place.endswith(".py") else pkgutil.resolve_name(reference)
    except Exception as error:  # The user's file may raise anything.
        raise ConfigError(
            f"the mask {reference} cannot be loaded ({type(error).__name__}: {error}). "
            "Check its file and name."
        ) from error

    def blamed(outputs: Any, **arguments: Any) -> Any:
        try:
            return function(outputs, **arguments)
        except MemoryError:
            raise
        except Exception as error:
            log.debug("%s failed", reference, exc_info=True)
            raise BssError(
                f"the mask {reference} raised {type(error).__name__}: {error}. "
                "Set BSS_DEBUG=1 for the traceback."
            ) from error

    return blamed
