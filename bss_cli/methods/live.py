"""The methods that can run while the sound arrives. Each is a `Live`, with its defaults in configs/live/."""

import pkgutil
import typing
from collections.abc import Mapping
from typing import Any

from bss_cli.config import check
from bss_cli.core.live import Feed, Live, LiveConfig

LIVE_METHODS = {
    "meeting": "conversation.live:LiveMeeting",
    "close-mic": "close_mic.live:LiveCloseMic",
    "noisy": "noise.live:LiveInNoise",
    "auxiva": "determined.live:LiveAuxiva",
}


def _kind(name: str) -> Any:
    return pkgutil.resolve_name(f"bss_cli.methods.{LIVE_METHODS[name]}")


def configure(name: str, settings: Mapping[str, Any]) -> LiveConfig:
    """The annotation of the constructor's `config` is the schema."""
    return check(settings, typing.get_type_hints(_kind(name).__init__)["config"], name)


def begin(name: str, feed: Feed, config: LiveConfig) -> Live:
    return _kind(name)(feed, config)
