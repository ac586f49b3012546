"""`edgeseg bench`."""

import json
from typing import Annotated, Literal

import typer

from edgeseg.cli.messages import printable
from edgeseg.errors import CannotHold
from edgeseg.limits import MAX_CHANNELS, checked_rate
from edgeseg.models import SEGMENTERS

app = typer.Typer()


@app.command()
def bench(
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME|PATH", help="Repeatable.", show_default=", ".join(SEGMENTERS)),
    ] = None,
    fs: Annotated[float, typer.Option("--fs", metavar="HZ", help="Sample rate of the channels.")] = 250,
    output: Annotated[Literal["table", "jsonl"], typer.Option("--format", help="How to show it.")] = "table",
) -> None:
    """Measure this device: window latency, memory, and how many channels it keeps up with."""
    from edgeseg.cli import speed
    from edgeseg.cli.slow_path import note_slow_path

    rate = checked_rate(fs)
    runs = [(model, runtime) for model in models or SEGMENTERS for runtime in speed.installed_backends(model)]
    note_slow_path()
    if output == "table":
        print("model         backend           p50 ms  p99 ms  memory MB  load %  channels")
    for model, runtime in dict.fromkeys(runs):
        try:
            result = speed.measure_apart(model, runtime, rate)
        except CannotHold:  # the core, which holds only some models
            continue
        if output == "jsonl":
            print(json.dumps(result._asdict()), flush=True)
            continue
        memory = "-" if result.memory_mb is None else f"{result.memory_mb:.0f}"
        channels = f"{MAX_CHANNELS}+" if result.channels > MAX_CHANNELS else result.channels
        print(
            f"{printable(result.model):<13} {result.backend:<16}{result.p50_ms:>8.2f}{result.p99_ms:>8.2f}"
            f"{memory:>11}{result.load_percent:>8.1f}{channels:>10}",
            flush=True,
        )
    if output == "table":
        print(
            "\np50, p99: one 2 s window, or 128 ms for an incremental model.\n"
            f"Memory, load: of one core, for {speed.USUAL_CHANNELS} simulated channels at {rate:g} Hz.\n"
            "Channels: an estimate of how many would fill that core."
        )
