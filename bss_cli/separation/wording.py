"""A verdict in words: its one line, and its warnings."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bss_cli.analysis.verdict.doubts import Doubt
from bss_cli.analysis.verdict.evidence import Cause
from bss_cli.analysis.verdict.grading import Verdict

Advice = Callable[[Cause], str]

_MOST_PLACES = 3
_MUCH_SECONDS = 1.5
_FINDINGS: dict[Cause, str] = {
    "bleed": "the sources can still be heard in each other",
    "noise": "noise is left in the sources",
    "two_voices": "a track holds more than one voice",
    "split_voice": "one voice is in two tracks",
    "lost_speech": "speech is in no track",
    "out_of_step": "a microphone is out of step with the first",
}
_DOUBTS: dict[Cause, str] = {
    "bleed": "others are heard in {source}",
    "noise": "noise in {source}",
    "two_voices": "a second voice in {source}",
    "split_voice": "the voice of {source} is in source {other}",
    "lost_speech": "speech is missing from {source}",
    "out_of_step": "{source} is out of step",
}


def describe(doubt: Doubt) -> str:
    source = "every source" if doubt.track is None else f"source {doubt.track + 1}"
    return _DOUBTS[doubt.cause].format(source=source, other=(doubt.other or 0) + 1)


def verdict_line(verdict: Verdict, advice: Advice) -> str:
    if verdict.mean is None:
        return f"the quality cannot be told, since {verdict.unknown}"
    line = f"the result looks {verdict.grade}"
    if verdict.grade == "unchanged":
        line = "the result is the recording itself, as nothing was taken out"
    line += f", with an estimated SDR of {round(verdict.mean)} dB"
    each = [
        "spare" if is_spare else str(round(sdr))
        for sdr, is_spare in zip(verdict.sdr, verdict.is_spare, strict=True)
    ]
    if len(each) > 1 or verdict.n_unplaced:
        missing = f"; talkers with no track of their own: {verdict.n_unplaced}" * bool(verdict.n_unplaced)
        line += f" (by source: {', '.join(each)}{missing})"
    if verdict.doubts:
        line += f". Listen at {_places(verdict.doubts, described=True)}"
    if verdict.grade == "uneven" and not verdict.is_alarming:
        line += f". For the weakest, {advice(verdict.cause)}"
    return line


def warnings(verdict: Verdict, advice: Advice, meant_to_be_spare: Sequence[int] = ()) -> Iterator[str]:
    for source in np.setdiff1d(np.flatnonzero(verdict.is_silent), meant_to_be_spare):
        yield f"source {source + 1} is silent; the recording may hold fewer sources"
    if verdict.mean is None:
        yield f"the quality cannot be told, since {verdict.unknown}. Listen to the result"
        return
    cause, told = verdict.cause, None
    if verdict.is_alarming:
        finding, told = _FINDINGS[cause], cause
        if verdict.is_untouched:
            finding = f"nothing was taken out, and {finding}"
        where = _places([doubt for doubt in verdict.doubts if doubt.cause == cause])
        subject = f"the separation has probably failed (estimated SDR {verdict.mean} dB)"
        if verdict.grade == "uneven":
            subject = f"the separation may have failed for one source (estimated SDR {verdict.worst} dB)"
        yield f"{subject}: {finding}{f', as at {where}' * bool(where)}; {advice(cause)}"
    if verdict.split_tracks and verdict.grade != "good":
        first, second = (track + 1 for track in verdict.split_tracks)
        yield f"sources {first} and {second} share much of their sound, so the separation may have failed"

    lost, late = (
        [one for one in verdict.doubts if one.cause == kind] for kind in ("lost_speech", "out_of_step")
    )
    if (seconds := sum(doubt.end - doubt.start for doubt in lost)) >= _MUCH_SECONDS:
        remedy = f"; {advice('lost_speech')}" * (told != "lost_speech")
        yield f"about {seconds:.0f} s of speech is in no track but the noise, at {_places(lost)}{remedy}"
    if late and told != "out_of_step":
        yield f"{describe(late[0])} at {_places(late)}; {advice('out_of_step')}"


def _places(doubts: list[Doubt], *, described: bool = False) -> str:
    """The weightiest few, in order of time."""
    places = [
        f"{_clock(math.floor(doubt.start))}-{_clock(math.ceil(doubt.end))}"
        + f" ({describe(doubt)})" * described
        for doubt in sorted(doubts[:_MOST_PLACES], key=lambda doubt: doubt.start)
    ]
    n_more = len(doubts) - len(places)
    return ", ".join(dict.fromkeys(places)) + f" and {n_more} more" * bool(n_more)


def _clock(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    return f"{hours}:{minutes:02}:{seconds % 60:02}" if hours else f"{minutes}:{seconds % 60:02}"
