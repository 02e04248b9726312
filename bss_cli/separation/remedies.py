"""What to try after a doubtful result: only what fits its cause, can be done here, and was not done."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from bss_cli.analysis.closeness import measure_closeness
from bss_cli.analysis.noise_floor import measure_headroom
from bss_cli.analysis.verdict.evidence import Cause
from bss_cli.analysis.verdict.grading import Verdict
from bss_cli.methods import registry
from bss_cli.separation.learning import Learnt

_MOST = 3
_NOISY_DB = 32  # Of headroom.
_CLOSE_DB = 8
_SHORT_SECONDS, _CONVERSATION_SECONDS = 5, 15
_WALKING_CHANNELS, _WALKING_SOURCES = 8, 6


@dataclass(frozen=True, eq=False)
class Remedies:
    learnt: Learnt
    verdict: Verdict

    def advice(self, cause: Cause) -> str:
        """The likeliest first. Where no option can help, it says what to change in the recording."""
        steps = list(dict.fromkeys(self._steps(cause)))[:_MOST]
        return "try " + ", or ".join(steps or ["microphones that are nearer to the sources"])

    def _steps(self, cause: Cause) -> Iterator[str]:
        plan = self.learnt.plan
        if cause == "out_of_step":
            is_unaligned = plan.request.recording.sync == "none"
            yield "--sync auto" if is_unaligned else "lining the microphones up in an editor"
        elif plan.problem.filters is not None:
            yield "checking that the filters belong to this recording, with its channels in the same order"
        elif plan.fitted:
            yield "learning this recording afresh, as the saved model may not know all its talkers and seats"
        elif plan.problem.turns is not None and cause != "noise":
            yield "checking that the given turns fit this recording, and cover all of it"
        else:
            if plan.problem.n_channels == 1:
                yield "a recording with two or more microphones"
                return
            if cause in ("split_voice", "two_voices", "lost_speech"):
                yield from self._counts(cause)
            yield from self._methods(cause)
            if cause != "lost_speech":
                yield from self._recordings()

    def _counts(self, cause: Cause) -> Iterator[str]:
        request, problem, verdict = self.learnt.plan.request, self.learnt.plan.problem, self.verdict
        if request.traits.at_own_microphones:
            return
        for doubt in verdict.doubts if cause == "split_voice" else []:
            if doubt.track is not None and doubt.other is not None and verdict.is_spare[doubt.other]:
                first, second = sorted((doubt.track + 1, doubt.other + 1))
                yield f"bss export --join {first},{second}"
                break
        count = len(verdict.talkers)
        if count != problem.n_sources and count <= registry.find(request.method).max_sources:
            needs_another = request.traits.needs_channel_per_source and count > problem.n_channels
            yield f"--method auto with -n {count}" if needs_another else f"-n {count}"
        if self.learnt.takes_turns:
            yield "--rttm with all the turns" if problem.hints else "--hints with a few turns of each talker"

    def _methods(self, cause: Cause) -> Iterator[str]:
        request, problem = self.learnt.plan.request, self.learnt.plan.problem
        traits, takes_turns = request.traits, self.learnt.takes_turns
        if traits.at_own_microphones:
            if not self._has_close_microphones:
                yield "--method auto, as these microphones stand together"
        elif self._has_close_microphones and not traits.chooses:
            yield "--method close-mic, as each source seems to have its own microphone"
        elif not (traits.chooses or traits.finds_talkers) and problem.n_sources > 1:
            yield "--method auto"
        if not problem.denoise and (cause == "noise" or measure_headroom(problem) < _NOISY_DB):
            yield "--denoise"
        is_long = self.learnt.plan.recording.seconds >= _CONVERSATION_SECONDS
        if self.verdict.is_speech and cause != "noise" and not takes_turns:
            if is_long and not (traits.finds_talkers or traits.chooses):
                yield "--method meeting if people take turns"
            can_follow = problem.n_channels <= _WALKING_CHANNELS and 1 < problem.n_sources <= _WALKING_SOURCES
            if can_follow and not registry.traits_of(self.learnt.stage).solves_afresh:
                yield "--method walking if the talkers move"
        if not (request.is_counted or traits.at_own_microphones) and cause != "noise":
            yield "-n auto to check the number of sources"

    def _recordings(self) -> Iterator[str]:
        problem = self.learnt.plan.problem
        if self.learnt.plan.recording.seconds < _SHORT_SECONDS:
            yield "a longer stretch of the recording"
        if problem.n_sources > problem.n_channels:
            yield "more microphones"

    @cached_property
    def _has_close_microphones(self) -> bool:
        return measure_closeness(self.learnt.plan.problem) > _CLOSE_DB
