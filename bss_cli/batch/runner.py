"""Running many jobs within a core budget."""

import queue
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future

from bss_cli.batch.execution import execute
from bss_cli.batch.job import Job, Outcome
from bss_cli.batch.rehearsal import helping_to_compile
from bss_cli.batch.staging import discard_staging
from bss_cli.core.problem import ignore
from bss_cli.messages import log, show_messages
from bss_cli.pipes import outlast_readers
from bss_cli.runtime.parallel import WorkerDiedError, WorkerProcess, Workers


def run_jobs(
    jobs: Sequence[Job],
    workers: Workers,
    *,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = ignore,
) -> Generator[Outcome, None, None]:
    """Yield each job's outcome, in order. One failure does not stop the rest.

    A single job gets all the `workers`, and `progress` follows its solver. Several jobs go whole to
    processes, and `progress` counts them.
    """
    if scheduler:
        from bss_cli.batch.cluster import run_on_cluster

        outcomes: Iterator[Outcome] = run_on_cluster(jobs, scheduler)
    elif len(jobs) == 1:
        with helping_to_compile(jobs[0].request.stage, workers.jobs):
            outcome = execute(jobs[0], workers, progress)
        yield outcome
        return
    elif workers.jobs == 1:
        outcomes = (execute(job, workers) for job in jobs)
    else:
        outcomes = _run_in_processes(jobs, workers.jobs)
    try:
        progress(0, len(jobs))
        for done, outcome in enumerate(outcomes, 1):
            progress(done, len(jobs))
            yield outcome
    finally:
        outcomes.close()  # type: ignore[attr-defined]


def execute_alone(job: Job, n_threads: int, log_level: int) -> Outcome:
    """Run a job in a process that is not the command's own."""
    outlast_readers()
    show_messages(log_level)
    with Workers(n_threads) as workers:
        return execute(job, workers, beside_others=True)


def _run_in_processes(jobs: Sequence[Job], n_cores: int) -> Generator[Outcome, None, None]:
    """A thread feeds each process, and replaces it if it dies, so a death costs only the job in hand."""
    n_lanes = min(n_cores, len(jobs))
    futures: list[Future[Outcome]] = [Future() for _ in jobs]
    waiting: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    for index in [*range(len(jobs)), *[None] * n_lanes]:
        waiting.put(index)
    processes = [WorkerProcess() for _ in range(n_lanes)]
    log_level = log.getEffectiveLevel()
    closing = threading.Lock()

    def feed(lane: int) -> None:
        while (index := waiting.get()) is not None:
            job = jobs[index]
            with closing:
                if not futures[index].set_running_or_notify_cancel():
                    return
                if not processes[lane].alive:
                    processes[lane] = WorkerProcess()
            try:
                futures[index].set_result(
                    processes[lane].call(execute_alone, job, n_cores // n_lanes, log_level)
                )
            except WorkerDiedError as error:
                if job.folder:
                    discard_staging(job.folder)
                futures[index].set_result(Outcome(job, "failed", error=str(error)))
            except Exception as error:
                futures[index].set_exception(error)

    feeders = [threading.Thread(target=feed, args=(lane,), daemon=True) for lane in range(n_lanes)]
    try:
        for feeder in feeders:
            feeder.start()
        for future in futures:
            yield future.result()
    finally:
        with closing:
            for future in futures:
                future.cancel()
            for process in processes:
                process.close()
        for feeder in feeders:
            feeder.join()
