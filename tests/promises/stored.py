"""Reading the files of `releases/`, and holding today's output against them."""

import json
from pathlib import Path

FIRST, SECOND = (Path(__file__).with_name("releases") / commit for commit in ("be04366", "2e72bae"))
REFERENCES = "--reference dataset/talk_sim_1.flac --reference dataset/talk_sim_2.flac"
# What these keys of metrics.json hold is settled by the command line alone.
FACTS = ["format", "input", "sample_rate", "channels", "samples", "sources", "method", "oracle", "seed"]


def stored(name, release=FIRST):
    return json.loads((release / name).read_text())


def interface(part):
    """Each release's commands or Python names, as (name, description) by an id for the test."""
    return {
        f"{release.name}-{name}": (name, described)
        for release in (FIRST, SECOND)
        for name, described in stored("interface.json", release)[part].items()
    }


def as_recorded(config):
    """`config` as metrics.json spells it today: `start: NAME` in full, and one setting under a new name."""
    if isinstance(config, list):
        return [as_recorded(item) for item in config]
    if not isinstance(config, dict):
        return config
    config = {key: as_recorded(value) for key, value in config.items()}
    if isinstance(config.get("start"), str):
        config["start"] = {"method": config["start"]}
    if "share_residual" in config:
        config["residual"] = "share" if config.pop("share_residual") else "drop"
    return config


def leaves(value, path=()):
    """Each number, string and so on in a JSON value, by the keys and positions that lead to it."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, (*path, key)).items()}


def shape(value, path=()):
    """The keys of a JSON value with the kind of thing that each holds. A null may come to hold anything."""
    kind = "number" if type(value) in (int, float) else type(value).__name__
    found = {(path, "present")} | (set() if value is None else {(path, kind)})
    if isinstance(value, dict):
        return found.union(*(shape(item, (*path, key)) for key, item in value.items()))
    if isinstance(value, list):
        return found.union(*(shape(item, path) for item in value if isinstance(item, dict | list)))
    return found


def lost_keys(old, new):
    """What a program that reads `old` would miss in `new`."""
    return sorted(shape(old) - shape(new))


def changed_values(old, new):
    now = leaves(new)
    return {path: (leaf, now.get(path)) for path, leaf in leaves(old).items() if now.get(path, ...) != leaf}
