"""`edgeseg ports`."""

import os

import typer

from edgeseg.cli.messages import note, printable

app = typer.Typer()


@app.command()
def ports() -> None:
    """List the serial ports, without opening any."""
    from serial.tools.list_ports import comports

    from edgeseg.sources.ports.wire import permission_remedy

    found = sorted(comports(include_links=True), key=lambda port: (port.vid is None, port))
    width = max((len(port.device) for port in found), default=0)
    for port in found:
        facts = [port.description] if port.description not in ("n/a", port.name) else []
        if port.vid is not None:
            facts.append(f"USB {port.vid:04x}:{port.pid:04x}")
        if os.name == "posix" and not os.access(port.device, os.R_OK | os.W_OK):
            facts.append(f"no permission: {permission_remedy()}")
        print(printable(f"{port.device:<{width}}  {', '.join(facts)}".rstrip()))
    if not found:
        note("no serial ports found; plug a board in, or make a virtual one with `edgeseg simulate`")
