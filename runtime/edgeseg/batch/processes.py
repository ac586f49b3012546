"""Runs jobs on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from edgeseg.batch.job import Job, Outcome, attempt


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _attempt_until_stopped(job: Job) -> Outcome:
    """SIGTERM unwinds the job, which removes its unfinished outputs, and then ends the worker."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return attempt(job)
    except KeyboardInterrupt:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def in_processes(jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, Outcome]]:
    # Forking would copy the threads of the model's runtime in an unknown state.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        # Workers inherit this, so Ctrl-C reaches only the parent, which then stops them in order.
        interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        futures = {pool.submit(_attempt_until_stopped, job): job for job in jobs[:workers]}
        signal.signal(signal.SIGINT, interrupt)
        futures |= {pool.submit(_attempt_until_stopped, job): job for job in jobs[workers:]}
        for future in as_completed(futures):
            job = futures[future]
            try:
                yield job, future.result()
            except BrokenProcessPool:
                cause = "a worker was killed, perhaps for lack of memory; add --resume and give fewer --jobs"
                yield job, Outcome(f"{job.path}: {cause}", 1)
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown()
