"""Reading the files of `released/`, and holding today's output against them."""

import json
from pathlib import Path

RELEASED = Path(__file__).with_name("released")
REFERENCES = "--reference dataset/talk_sim_1.flac --reference dataset/talk_sim_2.flac"


def stored(name):
    return json.loads((RELEASED / name).read_text())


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
