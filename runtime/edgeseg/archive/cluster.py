"""Runs jobs on an existing Dask cluster, whose workers have edgeseg and see the same files."""

import logging
import warnings
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path

from edgeseg.archive.job import Job, Outcome, attempt
from edgeseg.errors import InputError, needs_extra
from edgeseg.messages import note
from edgeseg.models import SEGMENTERS

_CONNECT_S = 10


def _anchored(job: Job) -> Job:
    """The job with absolute paths, as a worker's current folder is not ours."""
    model = job.request.model
    request = replace(job.request, model=model if model in SEGMENTERS else str(Path(model).absolute()))
    return Job(job.path.absolute(), job.prefix.absolute(), request)


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Outcome]]:
    with needs_extra("dask", "--scheduler"):
        import distributed

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}; check that it runs, and give it as tcp://HOST:PORT"
        ) from error
    with client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            note("the cluster has no workers yet; waiting for them")
        futures = dict(zip(client.map(attempt, list(map(_anchored, jobs)), pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            job = futures.pop(future)
            try:
                yield job, future.result()
            except Exception as error:
                cause = f"the cluster failed it ({type(error).__name__})"
                yield job, Outcome(f"{job.path}: {cause}; check that it runs and has this edgeseg", 1)
