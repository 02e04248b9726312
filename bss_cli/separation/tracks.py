"""The `tracks` in a moving-source method's details: each source's delay at a list of times."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bss_cli.arrays import Indices, Real

Details = dict[str, Any]


def retime_tracks(details: Details, retime: Callable[[Real], Real]) -> Details:
    if "tracks" not in details:
        return details
    seconds = retime(np.array(details["tracks"]["seconds"], float))
    return details | {"tracks": details["tracks"] | {"seconds": seconds.round(3).tolist()}}


def delay_tracks(details: Details, seconds: float) -> Details:
    return retime_tracks(details, lambda times: times + seconds)


def reorder_tracks(details: Details, order: Indices) -> Details:
    if "tracks" not in details:
        return details
    return details | {
        "tracks": details["tracks"] | {"delay_ms": [details["tracks"]["delay_ms"][k] for k in order]}
    }


def extend_tracks(details: Details, later: Details) -> None:
    """Add to the tracks in `details` the part of a later block's that lies beyond them."""
    if "tracks" not in later:
        return
    added = later["tracks"]
    tracks = details.setdefault("tracks", {"seconds": [], "delay_ms": [[] for _ in added["delay_ms"]]})
    known = sum(time <= tracks["seconds"][-1] for time in added["seconds"]) if tracks["seconds"] else 0
    tracks["seconds"] += added["seconds"][known:]
    for ours, theirs in zip(tracks["delay_ms"], added["delay_ms"], strict=True):
        ours += theirs[known:]
