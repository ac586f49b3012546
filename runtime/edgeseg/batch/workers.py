"""Works through the jobs, here or elsewhere, and tells the user how each went."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass

from edgeseg.batch.job import Job, Outcome, Progress, attempt
from edgeseg.batch.receipts import describe, write_receipt
from edgeseg.cli.messages import note
from edgeseg.cli.progress import progress_bar
from edgeseg.errors import InputError
from edgeseg.sources.files import STANDARD_INPUT


@dataclass(frozen=True)
class Workers:
    processes: int = 1
    scheduler: str | None = None

    def outcomes(self, jobs: Sequence[Job], progress: Progress) -> Generator[tuple[Job, Outcome]]:
        processes = min(self.processes, len(jobs))
        if self.scheduler is None and processes == 1:
            return ((job, attempt(job, progress)) for job in jobs)
        if any(job.path == STANDARD_INPUT for job in jobs):
            raise InputError("other processes cannot read standard input; leave out --jobs and --scheduler")
        if self.scheduler is None:
            from edgeseg.batch.processes import in_processes

            return in_processes(jobs, processes)
        from edgeseg.batch.cluster import on_cluster

        return on_cluster(jobs, self.scheduler)


def run_jobs(jobs: Sequence[Job], workers: Workers) -> list[int]:
    """The exit code of each job, in the order they ended."""
    descriptions = {job.prefix: describe(job) for job in jobs}
    codes: list[int] = []
    with progress_bar("Analysing", len(jobs)) as advance:
        shown = 0.0

        def show(share: float) -> None:
            nonlocal shown
            advance(len(codes) + share - shown)
            shown = len(codes) + share

        with closing(workers.outcomes(jobs, show)) as outcomes:
            for job, outcome in outcomes:
                codes.append(_conclude(job, outcome, descriptions[job.prefix]))
                show(0)
    return codes


def _conclude(job: Job, outcome: Outcome, description: dict[str, object] | None) -> int:
    for message in outcome.notes:
        note(message)
    if outcome.exit_code:
        note(f"error: {outcome.message}")
        return outcome.exit_code
    try:
        write_receipt(job, description)
    except FileNotFoundError:
        note(f"error: {job.path}: its outputs are not here; give an --out that the workers share")
        return 1
    note(f"{job.path}: {outcome.message} -> {job.output('.jsonl')}")
    return 0
