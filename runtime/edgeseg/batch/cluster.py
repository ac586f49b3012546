"""Runs jobs on an existing Dask cluster, whose workers have edgeseg and see the same files."""

import asyncio
import logging
import warnings
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from edgeseg.batch.job import Job, Outcome, attempt
from edgeseg.cli.messages import note
from edgeseg.errors import InputError, needs_extra
from edgeseg.models import CLASSIFIERS, SEGMENTERS

_CONNECT_S = 10


def _absolute_model(model: str) -> str:
    return model if model in SEGMENTERS + CLASSIFIERS else str(Path(model).absolute())


def _with_absolute_paths(job: Job) -> Job:
    """The job with absolute paths, as a worker's current folder is not ours."""
    classify = job.request.classify
    classify = tuple(map(_absolute_model, classify)) if isinstance(classify, tuple) else classify
    request = replace(job.request, model=_absolute_model(job.request.model), classify=classify)
    return Job(job.path.absolute(), job.prefix.absolute(), request)


def _connect(dask: Any, address: str) -> Any:
    async def peer_type() -> object:
        async with dask.rpc(address, timeout=_CONNECT_S) as peer:
            return (await asyncio.wait_for(peer.identity(), _CONNECT_S))["type"]

    # A Client that fails to connect hangs as it is collected, so the address is tried first.
    with suppress(OSError, ValueError, TypeError, LookupError), warnings.catch_warnings(action="ignore"):
        if asyncio.run(peer_type()) == "Scheduler":
            return dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    raise InputError(f"no Dask scheduler answers at {address}; check that it runs, and give tcp://HOST:PORT")


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Outcome]]:
    with needs_extra("dask", "--scheduler"):
        dask = import_module("distributed")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with _connect(dask, address) as client:
        if not client.nthreads():
            note("the cluster has no workers yet; waiting for them")
        futures = dict(
            zip(client.map(attempt, list(map(_with_absolute_paths, jobs)), pure=False), jobs, strict=True)
        )
        for future in dask.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                yield job, future.result()
            except (Exception, asyncio.CancelledError) as error:
                cause = f"the cluster failed it ({type(error).__name__})"
                yield job, Outcome(f"{job.path}: {cause}; check that it runs and has this edgeseg", 1)
