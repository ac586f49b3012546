"""Wire formats of boards. A new one is a file here and a line in the table."""

from importlib import import_module
from typing import TYPE_CHECKING

from edgeseg.errors import InputError

if TYPE_CHECKING:
    from edgeseg.sources.ports.protocols.codec import Protocol

PROTOCOLS = {
    "text": "text:TEXT",
    "cyton": "cyton:CYTON",
    "cyton-daisy": "cyton:CYTON_DAISY",
    "protocentral": "protocentral:PROTOCENTRAL",
    "olimex": "olimex:OLIMEX",
    "chords": "chords:CHORDS",
    "qzfm": "qzfm:QZFM",
    "tio": "tio:TIO",
    "tio-proxy": "tio:TIO_PROXY",
    "edgeseg": "link:LINK",
}
RAW = "raw"
"""Not in the table, since flags describe it and listening cannot recognise it."""
NAMES = ", ".join([*PROTOCOLS, RAW])


def load_protocol(name: str) -> "Protocol":
    if name not in PROTOCOLS:
        raise InputError(f"there is no protocol {name}; give --protocol one of: {NAMES}")
    module, attribute = PROTOCOLS[name].split(":")
    protocol: Protocol = getattr(import_module(f"{__name__}.{module}"), attribute)
    return protocol
