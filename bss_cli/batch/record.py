"""What is kept of a run beside its audio: the entries of metrics.json, and the picture."""

import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bss_cli.audio.recording import Recording
from bss_cli.batch import results
from bss_cli.batch.job import Job
from bss_cli.batch.naming import identity
from bss_cli.batch.resume import Digests
from bss_cli.core.estimate import Estimate
from bss_cli.runtime.parallel import Workers
from bss_cli.separation.report import Report
from bss_cli.turns import Turns
from bss_cli.version import __version__

PLOT_SECONDS = 60


def whereabouts(job: Job) -> dict[str, Any]:
    return {"input": str(job.inputs[0]), "input_path": identity(job.inputs[0])}


def merged_files(job: Job) -> list[str] | None:
    return [str(path) for path in job.inputs] if len(job.inputs) > 1 else None


def provenance(job: Job, recording: Recording, n_sources: int) -> dict[str, Any]:
    """What was separated, and all that it takes to repeat the run."""
    loaded = {name: sys.modules[name].__version__ for name in ("numpy", "numba") if name in sys.modules}
    versions = {"bss": __version__, "python": platform.python_version(), "soundfile": soundfile.__version__}
    return {
        "format": results.METRICS_FORMAT,
        **whereabouts(job),
        "sample_rate": recording.rate,
        "channels": recording.n_channels,
        "samples": recording.n_samples,
        "sources": n_sources,
        "start_seconds": recording.start_seconds,
        "editing": recording.editing.as_json(),
        "method": job.request.method,
        "oracle": job.request.oracle,
        "config": job.request.config,
        "seed": job.request.seed,
        "options": {
            "merged": merged_files(job),
            "tracks": job.tracks or None,
            "channels": job.channels,
            "references": [str(path) for path in job.references],
            "filters": [str(path) for path in job.filters],
            "mono": job.delivery.mono,
            "ref_mic": job.delivery.ref_mic,
            "format": job.delivery.encoding.format,
            "bits": job.delivery.encoding.bits,
        },
        "versions": versions | loaded,
    }


def findings(report: Report, total_seconds: float, warnings: list[str], notes: list[str]) -> dict[str, Any]:
    return {
        "seconds": {"total": round(total_seconds, 4), "solve": round(report.solve_seconds, 4)},
        "iterations": report.iterations,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": list(dict.fromkeys([*notes, *report.notes])),
        "blind": report.blind,
        "details": report.details,
    }


def own_names(job: Job, recording: Recording) -> list[str] | None:
    """Where source K is channel K, the name of its track or file."""
    if not job.request.at_own_microphones:
        return None
    names = recording.names or [""] * recording.n_channels
    return [name or f"channel {number}" for name, number in zip(names, recording.numbers, strict=True)]


def speech(turns: Turns | None, n_sources: int, names: list[str] | None) -> dict[str, Any]:
    return {
        "names": names,
        "talking_seconds": turns and np.round(turns.talking_seconds(n_sources), 2),
    }


def inventory(files: list[Path], gain: float, digests: Digests, workers: Workers) -> dict[str, Any]:
    """What a later run needs to replace this result, or to keep it."""
    return {
        "gain": gain,
        "files": [*(path.name for path in files), results.METRICS_FILE],
        "bytes": {path.name: path.stat().st_size for path in files},
        "checksums": dict(workers.map(lambda path: (path.name, results.checksum(path)), files)),
        "fingerprint": digests.job,
        "input_digest": digests.input,
    }


def plot(
    job: Job, recording: Recording, pieces: list[Estimate], row: int, report: Report, path: Path
) -> Path:
    from bss_cli.evaluation.reports.picture import draw_result

    n_samples = min(recording.n_samples, PLOT_SECONDS * recording.rate)
    sources = np.concatenate([piece.images[:, row] for piece in pieces], axis=-1)[:, :n_samples]
    mixture = np.nan_to_num(recording.read(slice(0, n_samples))[row], posinf=0, neginf=0)
    title = f"{job.inputs[0].name}: {job.request.method}" + (" (oracle)" if job.request.oracle else "")
    title += f", first {PLOT_SECONDS} s" if n_samples < recording.n_samples else ""
    draw_result(
        path,
        mixture,
        sources,
        recording.rate,
        title=title,
        convergence=report.convergence,
        details=report.details,
    )
    return path
