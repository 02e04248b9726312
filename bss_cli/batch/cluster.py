"""Running jobs on a Dask cluster whose workers see the same files."""

import dataclasses
from collections.abc import Generator, Sequence
from pathlib import Path

from bss_cli.batch.execution import execute
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.staging import discard_staging
from bss_cli.batch.user_code import with_mask_files
from bss_cli.errors import BssError, import_extra
from bss_cli.messages import log
from bss_cli.runtime.parallel import Workers

_CONNECT_SECONDS = 5


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """Each job is one task on one thread. The scheduler hands a dead worker's tasks to another."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BssError(
            f"no Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
    with client:
        if not client.nthreads():
            log.info("Waiting for workers to join %s.", address)
        futures = [client.submit(_execute_on_worker, _with_absolute_paths(job), pure=False) for job in jobs]
        for job, future in zip(jobs, futures, strict=True):
            try:
                yield _as_asked(future.result(), job)
            except distributed.KilledWorker:
                if job.folder:
                    discard_staging(job.folder)
                yield Outcome(
                    job, "failed", error="every worker that took it died. Give the workers more memory."
                )
            except Exception as error:
                message = (
                    f"the cluster failed ({error!r}). Check the scheduler, and that workers have this bss."
                )
                yield Outcome(job, "failed", error=message)


def _execute_on_worker(job: Job) -> Outcome:
    with Workers(1) as workers:
        return execute(job, workers)


def _as_asked(outcome: Outcome, job: Job) -> Outcome:
    """With the user's own paths again. The worker may have had to choose another folder."""
    folder = job.folder and outcome.job.folder and job.folder.with_name(outcome.job.folder.name)
    return dataclasses.replace(outcome, job=dataclasses.replace(job, folder=folder))


def _with_absolute_paths(job: Job) -> Job:
    """Workers have working directories of their own."""
    config = with_mask_files(job.request.config, lambda place: str(Path(place).absolute()))
    return dataclasses.replace(
        job,
        request=dataclasses.replace(job.request, config=config),
        guides={key: path.absolute() for key, path in job.guides.items()},
        model_file=job.model_file and job.model_file.absolute(),
        inputs=tuple(map(Path.absolute, job.inputs)),
        references=tuple(map(Path.absolute, job.references)),
        filters=tuple(map(Path.absolute, job.filters)),
        dry=tuple(map(Path.absolute, job.dry)),
        folder=job.folder and job.folder.absolute(),
    )
