"""One job from its files to its result folder."""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from threadpoolctl import threadpool_limits

from bss_cli.arrays import Real
from bss_cli.audio.recording import Recording
from bss_cli.batch import delivery, record, results
from bss_cli.batch.intake import Opened, open_inputs, read_truth
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.ownership import Claim
from bss_cli.batch.references import score_pieces
from bss_cli.batch.resume import Digests, take_digests
from bss_cli.core.estimate import Estimate
from bss_cli.core.problem import ignore
from bss_cli.errors import BssError, UnsuitableError
from bss_cli.messages import log
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.guides import read_guides
from bss_cli.separation.pipeline import begin_separation
from bss_cli.separation.report import Report
from bss_cli.turns import unnamed


def execute(
    job: Job, workers: Workers, progress: Callable[[int, int], None] = ignore, *, beside_others: bool = False
) -> Outcome:
    """Run a job. Whatever goes wrong with it becomes its outcome, so that a batch carries on."""
    run = _Run(job, workers, progress)
    status: Literal["unsuitable", "failed"] = "failed"
    try:
        return run.outcome()
    except BssError as error:
        status, message = "unsuitable" if isinstance(error, UnsuitableError) else "failed", str(error)
    except MemoryError:
        message = f"out of memory. {_memory_advice(job, shares_memory=beside_others or workers.jobs > 1)}"
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        message = f"{cause}. Check the path, its permissions and the free space."
    except Exception as error:
        log.debug("%s failed", job.name, exc_info=True)
        message = f"unexpected {type(error).__name__}: {error}. Set BSS_DEBUG=1 for the traceback."
    return Outcome(job, status, error=message, warnings=list(dict.fromkeys(run.warnings)), notes=run.notes)


def _memory_advice(job: Job, *, shares_memory: bool) -> str:
    settings = "recording.whole_seconds, excerpt_seconds and block_seconds"
    advice = f"Lower --jobs, or {settings}." if shares_memory else f"Lower {settings}."
    return advice + " Scoring holds whole signals, so a shorter clip may be needed." * bool(job.references)


@dataclass
class _Run:
    job: Job
    workers: Workers
    progress: Callable[[int, int], None]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def outcome(self) -> Outcome:
        job = self.job
        digests = take_digests(job)
        claim = Claim(job, job.folder, digests) if job.folder else None
        if claim and job.resume and not job.model_file and (metrics := claim.resumed()):
            return Outcome(replace(job, folder=claim.folder), "resumed", metrics)
        if claim:
            claim.check()
        with ExitStack() as stack, threadpool_limits(1):
            metrics = self._separate(claim, digests, stack)
        if not claim:
            return Outcome(job, "done", metrics)
        return Outcome(replace(job, folder=claim.folder), "done", metrics, None, claim.warnings, claim.notes)

    def _separate(self, claim: Claim | None, digests: Digests, stack: ExitStack) -> dict[str, Any]:
        started, job, warn = time.perf_counter(), self.job, self.warnings.append
        opened = open_inputs(job, stack, warn, self.notes.append)
        recording = opened.recording
        row = delivery.live_reference_row(job, recording, warn)
        references, dry = (read_truth(job, paths, opened, warn) for paths in (job.references, job.dry))
        guides = read_guides(job.guides, recording, job.aliases, opened.lead_seconds, warn)
        guides = replace(guides, filters=self._filters(opened), references=references)
        separation = begin_separation(recording, job.request, guides, self.workers, warn, self.progress)
        if separation.learnt.lesson.failing:
            row = delivery.steady_reference_row(job, recording, row, separation.steady_rows, warn)
        if job.model_file:
            separation.fitted()  # If nothing can be saved, that is said before the work.
        layout = delivery.layout_of(job, recording, separation.n_sources, separation.keeps_noise)
        n_sources, report = separation.n_sources, separation.report

        folder = Path(
            stack.enter_context(claim.staged(delivery.file_names(job, layout)))
            if claim
            else stack.enter_context(tempfile.TemporaryDirectory())
        )
        kept: list[Estimate] = []
        is_scored = references is not None or dry is not None
        n_kept = (
            recording.n_samples if is_scored else job.delivery.plot * record.PLOT_SECONDS * recording.rate
        )
        pieces = _keeping(separation.pieces(), kept, n_kept)
        files, gain = delivery.write_sources(job, recording, layout, row, pieces, folder, self.workers)
        if gain != 1:
            warn(f"all sources are scaled by {gain:.4g} so that the integer samples do not clip")
        scores, dry_scores = (
            None if truth is None else score_pieces(job, truth, recording, kept, row, warn)
            for truth in (references, dry)
        )
        if claim and report.turns and job.request.finds_turns:
            files += delivery.write_turns(report.turns, claim.name, folder)
        files += self._write_extras(recording, report, files, kept, row, gain)
        if job.model_file:
            done = "replaces the one in" if job.model_file.exists() else "is saved as"
            separation.fitted().save(job.model_file)
            self.notes.append(f"the model {done} {job.model_file}")
        names = list(report.names) or record.own_names(job, recording)
        self.notes += [
            f"source {number} is {name}"
            for number, name in enumerate(names or (), 1)
            if name != unnamed(number - 1)
        ]

        metrics = {
            **record.provenance(job, recording, n_sources),
            "sync": opened.sync,
            **record.findings(report, time.perf_counter() - started, self.warnings, self.notes),
            **record.speech(report.turns, n_sources, names),
            "scores": scores,
            "dry_scores": dry_scores,
            **record.inventory(files, gain, digests, self.workers),
        }
        if claim:
            results.write_metrics(folder, metrics)
        else:
            with files[0].open("rb") as file:  # By way of a file, since a pipe cannot go back to the header.
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        return results.plain(metrics)

    def _filters(self, opened: Opened) -> Real | None:
        if not self.job.filters:
            return None
        from bss_cli.audio.filters import read_filters

        recording = opened.recording
        filters = read_filters(self.job.filters, recording.rate, opened.n_microphones, self.warnings.append)
        return filters[:, [number - 1 for number in recording.numbers]]

    def _write_extras(
        self,
        recording: Recording,
        report: Report,
        audio: list[Path],
        kept: list[Estimate],
        row: int,
        gain: float,
    ) -> list[Path]:
        job, folder, files = self.job, audio[0].parent, []
        if job.delivery.plot:
            files.append(record.plot(job, recording, kept, row, report, folder / delivery.PLOT_FILE))
        if job.delivery.previews:
            from bss_cli.evaluation.reports.listening import write_previews

            at_own = job.request.at_own_microphones
            files += write_previews(
                recording, audio, row=row, gain=gain, turns=report.turns, at_own_microphones=at_own
            )
        return files


def _keeping(pieces: Iterable[Estimate], kept: list[Estimate], n_samples: int) -> Iterator[Estimate]:
    """Pass `pieces` on, and keep those that cover the first `n_samples`."""
    for piece in pieces:
        if n_samples > 0:
            kept.append(piece)
            n_samples -= piece.images.shape[-1]
        yield piece
