"""`edgeseg ports`."""

import os
from typing import Annotated

import typer

from edgeseg.cli.messages import note, printable
from edgeseg.errors import needs_extra

app = typer.Typer()


@app.command()
def ports(
    ble: Annotated[bool, typer.Option("--ble", help="Scan for Bluetooth LE devices instead.")] = False,
) -> None:
    """List the serial ports, without opening any."""
    if ble:
        _list_bluetooth_devices()
    else:
        _list_serial_ports()


def _list_bluetooth_devices() -> None:
    with needs_extra("ble", "Bluetooth"):
        from edgeseg.sources.ports.bluetooth import scan

    found = scan()
    for address, name, strength, kind in found:
        print(printable(f"ble://{address}  {', '.join(filter(None, [name, kind, f'{strength} dBm']))}"))
    if not found:
        note("no Bluetooth LE devices found; a chest strap shows itself only while it is worn")


def _list_serial_ports() -> None:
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
