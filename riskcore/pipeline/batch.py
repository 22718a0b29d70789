"""Runs many reports on one machine, without a scheduler.

Units are assessed side by side. A site's months are published in order, so that each compares
itself with the one before.
"""

import contextlib
import logging
import multiprocessing
import os
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from riskcore._logging import is_log_shown, show_log
from riskcore.archive.build import build_files
from riskcore.config import Site
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.pipeline import stages
from riskcore.pipeline.job import Job
from riskcore.pipeline.publishing import Published, publish
from riskcore.pipeline.validate import signer_of
from riskcore.pipeline.workspace import Workspace

logger = logging.getLogger(__name__)

Outcome = Published | InputError | UnavailableError
OnStep = Callable[[str], None]

_worker_jobs: list[Job] = []


def run_batch(
    sites: list[tuple[Site, list[Period]]],
    archive: str,
    *,
    processes: int | None = None,
    on_step: OnStep = lambda step: None,
    allow_unsigned: bool = False,
) -> Iterator[Outcome]:
    """Assess and publish each month, and yield each report or the error that stopped it."""
    publish_to = partial(_publish, allow_unsigned=allow_unsigned)
    with _sigterm_unwinds(), tempfile.TemporaryDirectory(prefix="riskcore-") as folder:
        jobs = []
        for site, periods in sites:
            own = [
                Job(site, p, Workspace(Path(folder, f"{site.id}-{p}")), archive) for p in periods
            ]
            try:
                for job in own:
                    stages.prepare(job)
            except (InputError, UnavailableError) as error:
                yield error
            else:
                jobs += own
                if (signer := signer_of(site)) and (warning := signer.expiry_warning()):
                    logger.warning("Warning: %s: %s", site.id, warning)
        workers = min(processes or _cores(), sum(len(job.site.units) for job in jobs))
        if workers > 1:
            yield from _run_in_parallel(jobs, publish_to, archive, workers, on_step)
            return
        loading = _start_loading(jobs)
        for job in jobs:
            for unit in job.site.units:
                _assess(job, unit.id, on_step, loading)
            loading.join()
            on_step(f"{job}: write the report")
            yield publish_to(job, archive)


@contextlib.contextmanager
def _sigterm_unwinds() -> Iterator[None]:
    """Turn SIGTERM into SystemExit, so that the workers are stopped and the workspaces removed."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def unwind(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _start_loading(jobs: list[Job]) -> threading.Thread:
    """Pack the build and import the renderer and pgmpy, while the data is being read."""
    # Two threads must not import the same packages at once, so those of the stages come first.
    import riskcore.pipeline.source_data  # noqa: F401

    units = [unit for job in jobs for unit in job.site.units if unit.has_source]

    def load() -> None:
        with contextlib.suppress(Exception):  # their stages meet the same fault, and explain it
            from riskcore.deviation.export import load_pgmpy
            from riskcore.report.pdf import load_weasyprint

            build_files()
            load_weasyprint()
            if any(unit.deviation.model in ("tan", "auto") for unit in units):
                load_pgmpy()

    loading = threading.Thread(target=load, daemon=True)
    loading.start()
    return loading


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _assess(
    job: Job,
    unit_id: str,
    on_step: OnStep = lambda step: None,
    loading: threading.Thread | None = None,
) -> None:
    with contextlib.suppress(Exception):  # the stage has recorded it, and publishing reports it
        on_step(f"{job}: pull {unit_id}")
        pulled = stages.pull(job, unit_id)
        on_step(f"{job}: learn {unit_id}")
        stages.learn(job, unit_id, pulled)
        on_step(f"{job}: assess {unit_id}")
        if loading:  # since this stage imports pgmpy and parts of SciPy too
            loading.join()
        stages.assess(job, unit_id, pulled)


def _publish(job: Job, archive: str, *, allow_unsigned: bool) -> Outcome:
    try:
        return publish(job, archive, allow_unsigned=allow_unsigned)
    except (InputError, UnavailableError) as error:
        return error
    finally:
        job.work.remove()


def _start_worker(jobs: list[Job], verbose: bool, lifeline: Connection) -> None:
    """Hand the jobs to a worker once, so that tasks can name a job by its position."""
    _worker_jobs[:] = jobs
    show_log(verbose)
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


def _exit_when_closed(lifeline: Connection) -> None:
    """End this worker as soon as its parent closes the pipe, or dies. The archive survives that."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)


def _in_worker(work: Callable[[Job, str], Any], position: int, argument: str) -> Any:
    return work(_worker_jobs[position], argument)


@dataclass
class _TaskQueue:
    """The tasks left to do. Each is (job's position, unit's id), with None for publishing."""

    jobs: list[Job]
    units: deque[tuple[int, str]] = field(default_factory=deque)
    unassessed: list[int] = field(default_factory=list)
    unpublished: list[int] = field(default_factory=list)
    publishing: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for position, job in enumerate(self.jobs):
            self.units.extend((position, unit.id) for unit in job.site.units)
            self.unassessed.append(len(job.site.units))
            self.unpublished.append(position)

    def take(self) -> tuple[int, str | None] | None:
        """Return the next task. Publishing comes first, which frees the workspaces as it goes."""
        waiting = set(self.publishing)
        for position in self.unpublished:
            site = self.jobs[position].site.id
            if site not in waiting and not self.unassessed[position]:
                self.unpublished.remove(position)
                self.publishing.add(site)
                return position, None
            waiting.add(site)
        return self.units.popleft() if self.units else None

    def finish(self, position: int, unit_id: str | None) -> None:
        if unit_id is None:
            self.publishing.remove(self.jobs[position].site.id)
        else:
            self.unassessed[position] -= 1


def _run_in_parallel(
    jobs: list[Job],
    publish_to: Callable[[Job, str], Outcome],
    archive: str,
    workers: int,
    on_step: OnStep,
) -> Iterator[Outcome]:
    queue = _TaskQueue(jobs)
    running: dict[Future[Any], tuple[int, str | None]] = {}
    spawn = multiprocessing.get_context("spawn")  # forking a process with threads can deadlock
    lifeline, held = spawn.Pipe(duplex=False)
    settings = jobs, is_log_shown(), lifeline
    with held, lifeline, ProcessPoolExecutor(workers, spawn, _start_worker, settings) as pool:
        try:
            while running or queue.unpublished:
                while len(running) < workers and (task := queue.take()):
                    position, unit_id = task
                    doing = "write the report" if unit_id is None else f"assess {unit_id}"
                    on_step(f"{jobs[position]}: {doing}")
                    work = publish_to if unit_id is None else _assess
                    running[pool.submit(_in_worker, work, position, unit_id or archive)] = task
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    queue.finish(*running.pop(future))
                    if outcome := future.result():
                        yield outcome
        except BrokenProcessPool:
            yield UnavailableError(
                "A worker process was killed, perhaps for lack of memory, and the run stopped.\n"
                "  Fix: Run again with --jobs 1. Reports already published are whole."
            )
        except BaseException:  # or the pool would wait for the workers to finish, and publish
            held.close()
            raise
