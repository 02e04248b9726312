"""What the user is told of a conversation: what happened to the recorder, and what could not be done."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bss_cli.analysis.outages import Outages
from bss_cli.analysis.people.changes import Change
from bss_cli.analysis.people.joining import People
from bss_cli.analysis.speech import SPEECH, hear
from bss_cli.analysis.talkers import blocks_of
from bss_cli.core.problem import Problem, Whole
from bss_cli.turns import Turns

_MOST_LISTED = 3
_MUCH, _TURN_MARGIN_SECONDS = 0.1, 0.5
_LEAST_SLIP_SECONDS = 1e-4


def tell_of_recorder(problem: Problem, outages: Outages, changes: list[Change]) -> list[dict[str, Any]]:
    """Warn of each fault, and return the entries of `details.changes`."""
    numbers = np.array(problem.channel_numbers or range(1, problem.n_channels + 1))
    entries = [*_outages(numbers, outages), *(_entry(numbers[outages.steady], change) for change in changes)]
    entries.sort(key=lambda entry: entry["start"])
    faults = [entry for entry in entries if entry["kind"] != "seat"]
    for entry in faults[:_MOST_LISTED]:
        problem.warn(_sentence(entry, problem.n_channels))
    if len(faults) > _MOST_LISTED:
        problem.warn(f"metrics.json lists all {len(faults)} changes in the recorder, under details.changes")
    return entries


def tell_of_count(problem: Problem, people: People) -> None:
    if people.forced:
        remedy = "Raise counting.max_sources" if not problem.n_sources else "Give --sources auto"
        problem.warn(
            f"{people.count + people.forced} talkers were heard, so the most alike share "
            f"{'one track' if people.count == 1 else f'the {people.count} tracks'}. {remedy} to part them"
        )
    elif people.count < problem.n_sources and not problem.has_spare_sources:
        problem.warn(
            f"only {people.count} talker(s) could be told apart, so the other tracks are silent. "
            "If two share a track, label a turn of each and give that with --hints"
        )


def tell_of_unlabelled(problem: Problem, whole: Whole, turns: Turns) -> None:
    """Turns that are given are taken to be all, so speech outside them would be lost."""
    outside = total = 0.0
    for block in blocks_of(whole, problem.rate):
        hearing = hear(block.audio[block.audio.std(axis=1).argmax()], block.rate)
        times, speech = hearing.times + block.first_sample / block.rate, hearing.level * hearing.glide
        is_outside = turns.active(times, problem.n_sources, _TURN_MARGIN_SECONDS).sum(axis=0) == 0
        outside += float(speech[is_outside].sum()) * (hearing.score(is_outside) > SPEECH)
        total += float(speech.sum())
    if outside > _MUCH * total:
        problem.warn(
            f"{outside / total:.0%} of the speech lies outside the turns, and goes to no track. "
            "If they label only a part, give them with --hints in place of --rttm"
        )


def _outages(numbers: np.ndarray, outages: Outages) -> Iterator[dict[str, Any]]:
    """Channels that fail together, as those of one recorder do, share an entry."""
    together: dict[tuple[int, int], list[int]] = {}
    for channel, start, end in outages.spans:
        together.setdefault((round(start), round(end)), []).append(int(numbers[channel]))
    for (start, end), channels in together.items():
        yield {"kind": "outage", "start": start, "end": end, "channels": sorted(channels)}


def _entry(numbers: np.ndarray, change: Change) -> dict[str, Any]:
    entry = {"kind": change.kind, "start": round(change.earliest, 1), "end": round(change.latest, 1)}
    if change.kind != "slip":
        return entry
    delays = np.array(change.delays) - np.quantile(change.delays, 0.5, method="closest_observation")
    delays = delays - delays[0] if len(delays) == 2 else delays
    if not (has_slipped := np.abs(delays) > _LEAST_SLIP_SECONDS).any():
        return entry | {"kind": "recorder"}
    furthest = float(delays[np.abs(delays).argmax()])
    return entry | {"channels": numbers[has_slipped].tolist(), "delay_ms": round(1000 * furthest, 1)}


def _sentence(entry: dict[str, Any], n_channels: int) -> str:
    start, end, channels = round(entry["start"]), round(entry["end"]), entry.get("channels", [])
    named = f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"
    if entry["kind"] == "outage":
        outcome = "the others are used there"
        if n_channels - len(channels) < 2:
            outcome = "with one channel left, talkers are told apart by voice alone, so check that stretch"
        return f"{named} heard nothing from {start} to {end} s; {outcome}"
    when = f"at {start} s" if end - start < 2 else f"between {start} and {end} s"
    if entry["kind"] == "slip":
        return f"{named} slipped by {abs(entry['delay_ms']):g} ms {when}; each talker keeps their track"
    return f"every talker's place changed {when}, as when a recorder is moved; they were followed by voice"
