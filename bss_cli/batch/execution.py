"""One job from its files to its result folder."""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bss_cli.audio.labels import read_turns
from bss_cli.audio.reading import open_named, open_recording
from bss_cli.audio.recording import Recording, merge_recordings, select_channels
from bss_cli.batch import record, results
from bss_cli.batch.delivery import reference_row, write_sources, write_turns
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.references import read_references, score_pieces
from bss_cli.batch.resume import fingerprint, finished_metrics
from bss_cli.errors import BssError, UnsuitableError
from bss_cli.messages import log
from bss_cli.methods.estimate import Estimate
from bss_cli.methods.problem import ignore
from bss_cli.parallel import Workers
from bss_cli.separation.pipeline import Separation


def execute(job: Job, workers: Workers, progress: Callable[[int, int], None] = ignore) -> Outcome:
    """Run a job. Whatever goes wrong with it becomes its outcome, so that a batch carries on."""
    try:
        digest = fingerprint(job)
        if job.resume and job.folder and (metrics := finished_metrics(job.folder, digest)):
            results.discard_staging(job.folder)
            return Outcome(job, "resumed", metrics)
        with ExitStack() as stack, threadpool_limits(1):
            return Outcome(job, "done", _separate(job, digest, workers, progress, stack))
    except UnsuitableError as error:
        return Outcome(job, "unsuitable", error=str(error))
    except BssError as error:
        return Outcome(job, "failed", error=str(error))
    except BrokenPipeError:
        raise
    except MemoryError:
        return Outcome(job, "failed", error="out of memory. Lower --jobs or recording.whole_seconds.")
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        return Outcome(job, "failed", error=f"{cause}. Check the path, its permissions and the free space.")
    except Exception as error:
        log.debug("%s failed", job.name, exc_info=True)
        message = f"unexpected {type(error).__name__}: {error}. Set BSS_DEBUG=1 for the traceback."
        return Outcome(job, "failed", error=message)


def _separate(
    job: Job, digest: str | None, workers: Workers, progress: Callable[[int, int], None], stack: ExitStack
) -> dict[str, Any]:
    started = time.perf_counter()
    warnings: list[str] = []
    warn = warnings.append
    microphones = _open(job, stack, warn)
    recording = select_channels(microphones, job.channels) if job.channels else microphones
    row = reference_row(job, recording.n_channels)
    references = read_references(job, job.references, recording, warn)
    filters = dry = None
    if job.filters:
        from bss_cli.audio.filters import read_filters

        filters = read_filters(job.filters, recording.rate, microphones.n_channels, warn)
        filters = filters[:, [channel - 1 for channel in job.channels]] if job.channels else filters
        dry = read_references(job, job.dry, recording, warn)
    seconds = recording.n_samples / recording.rate
    turns = read_turns(job.rttm, recording=job.stem, seconds=seconds, warn=warn) if job.rttm else None
    separation = Separation(
        recording,
        job.request,
        workers,
        filters=filters,
        references=references,
        turns=turns,
        warn=warn,
        progress=progress,
    )

    folder = (
        stack.enter_context(results.staging(job.folder))
        if job.folder
        else Path(stack.enter_context(tempfile.TemporaryDirectory()))
    )
    kept: list[Estimate] = []
    is_scored = references is not None or dry is not None
    n_kept = recording.n_samples if is_scored else job.delivery.plot * record.PLOT_SECONDS * recording.rate
    pieces = _keeping(separation.pieces(), kept, n_kept)
    files, gain = write_sources(job, recording, separation.n_sources, pieces, folder)
    if separation.report.turns and job.request.finds_turns:
        files += write_turns(separation.report.turns, job.stem, folder)
    if gain != 1:
        warn(f"all sources are scaled by {gain:.4g} so that the integer samples do not clip")
    scores, dry_scores = (
        None if truth is None else score_pieces(job, truth, recording, kept, row, warn)
        for truth in (references, dry)
    )
    if job.delivery.plot:
        files.append(record.plot(job, recording, kept, row, separation.report, folder / "plot.png"))

    metrics = {
        **record.provenance(job, recording, separation.n_sources),
        **record.findings(separation.report, time.perf_counter() - started, warnings),
        **record.speech(separation.report.turns, separation.n_sources),
        "scores": scores,
        "dry_scores": dry_scores,
        **record.inventory(files, gain, digest),
    }
    if job.folder:
        (folder / results.METRICS_FILE).write_text(results.to_json(metrics, indent=2) + "\n")
    else:
        with files[0].open("rb") as file:  # By way of a file, because a pipe cannot go back to the header.
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    return results.plain(metrics)


def _open(job: Job, stack: ExitStack, warn: Callable[[str], None]) -> Recording:
    if len(job.inputs) == 1:
        return open_recording(job.inputs[0], stack, warn)
    return merge_recordings([open_named(path, stack, warn) for path in job.inputs], warn)


def _keeping(pieces: Iterable[Estimate], kept: list[Estimate], n_samples: int) -> Iterator[Estimate]:
    """Pass `pieces` on, and keep those that cover the first `n_samples`."""
    for piece in pieces:
        if n_samples > 0:
            kept.append(piece)
            n_samples -= piece.images.shape[-1]
        yield piece
