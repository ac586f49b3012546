"""A Lab Streaming Layer stream as a wire. Its bytes are rows of 64-bit floats, with the time stamp last."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from edgeseg.errors import InputError, needs_extra
from edgeseg.limits import MAX_CHANNELS
from edgeseg.sources.names import listed, unique_names
from edgeseg.sources.ports.protocols.codec import Decoder, Layout, Protocol
from edgeseg.sources.ports.wire import Stopped
from edgeseg.sources.source import Block

SEARCH_S = 6.0

_WAIT_S, _GATHER_S, _OPENING_S = 0.1, 0.004, 5.0
_ANSWERING_S = 0.8  # for every stream to answer, lest one of two with the same name be taken by chance
_BUFFERED_S = 30
_MOST_VALUES = 2**16
_CONFIGURATIONS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_UNITS = {"microvolts": "µV", "millivolts": "mV", "volts": "V", "tesla": "T"}


def import_pylsl() -> Any:
    """liblsl logs to standard error unless it is told not to. A lab's own settings decide that."""
    try:
        with needs_extra("lsl", "Lab Streaming Layer"):
            import pylsl
    except RuntimeError as error:  # on a platform whose wheel does not bring it
        raise InputError("pylsl cannot load liblsl; install that, or set PYLSL_LIB to its file") from error
    if "LSLAPICFG" not in os.environ and not any(
        Path(each).expanduser().exists() for each in _CONFIGURATIONS
    ):
        with suppress(NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


class _Rows(Decoder):
    def __init__(self, wire: "LslWire") -> None:
        self._wire = wire

    def feed(self, data: bytes) -> list[Block]:
        if not data:
            return []
        self.layout = self._wire.layout
        return [Block(np.frombuffer(data).reshape(-1, len(self.layout.channels)))]


def _layout_of(info: Any) -> Layout:
    count, described = info.channel_count(), []
    with suppress(ElementTree.ParseError):
        described = ElementTree.fromstring(info.as_xml()).findall("desc/channels/channel")
    if len(described) != count:
        described = [ElementTree.Element("channel")] * count
    names = unique_names([*(each.findtext("label", "") for each in described), "LSL time stamp"])
    units = (each.findtext("unit", "").strip() for each in described)
    fs = info.nominal_srate() or None
    return Layout(
        tuple(names),
        (*(_UNITS.get(unit.lower(), unit) for unit in units), "s"),
        fs,
        stated=True,
        stamped=True,
    )


class LslWire:
    baud, ended = 0, False

    def __init__(self, name: str, should_stop: Callable[[], bool]) -> None:
        self.name, self._wanted = name, unquote(name.partition("://")[2])
        self._lsl, self._inlet = import_pylsl(), None
        self._resolver = self._lsl.ContinuousResolver(forget_after=2.0)
        self._source_id: str | None = None
        self.layout = Layout(())
        self.protocols = {"lsl": Protocol(lambda: _Rows(self))}
        deadline = time.monotonic() + SEARCH_S
        time.sleep(_ANSWERING_S)
        while not self._connect():
            if should_stop():
                raise Stopped
            if time.monotonic() > deadline:
                names = sorted({info.name() for info in self._resolver.results()})
                remedy = (
                    f"choose from: {listed(names)}" if names else "start its program, and check the firewall"
                )
                raise InputError(f"there is no stream {name}; {remedy}")
            time.sleep(_WAIT_S)

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def _connect(self) -> bool:
        """To the stream of that name or source ID; and after a loss, to the same source alone."""
        found = [
            info
            for info in self._resolver.results()
            if self._wanted in (info.name(), info.source_id() or None)
        ]
        found = [info for info in found if self._source_id in (None, info.source_id())]
        if self._source_id is None and found:
            self._check(found)
        for info in found:
            # Its stamps are moved to this computer's clock. Recovery is left to us, who report the gap.
            inlet = self._lsl.StreamInlet(
                info, _BUFFERED_S, recover=False, processing_flags=self._lsl.proc_clocksync
            )
            with suppress(RuntimeError):  # it has gone, though the resolver still remembers it
                self.layout = _layout_of(inlet.info(_OPENING_S))
                inlet.time_correction(_OPENING_S)
                inlet.open_stream(_OPENING_S)
                self._inlet, self._source_id = inlet, info.source_id()
                return True
        return False

    def _check(self, found: list[Any]) -> None:
        if len(sources := sorted({info.source_id() for info in found})) > 1:
            raise InputError(
                f"several streams are named {self._wanted}; give lsl:// one of: {listed(sources)}"
            )
        if found[0].channel_format() == self._lsl.cf_string:
            raise InputError(f"{self.name} carries markers, not samples; name another stream")
        if found[0].channel_count() > 8 * MAX_CHANNELS:
            raise InputError(
                f"{self.name} has {found[0].channel_count():,} channels, which is too many; split it"
            )

    def read(self, unhurried_s: float = 0.0) -> bytes:
        """What has arrived, after a tenth of a second at most. While it is lost, looks for it instead."""
        if not self._inlet:
            time.sleep(_WAIT_S)
            self._connect()
            return b""
        rows = np.empty((0, len(self.layout.channels)))
        try:
            time.sleep(_GATHER_S)
            # A wait for many would last until all had come.
            for timeout, most in ((_WAIT_S, 1), (0.0, _MOST_VALUES // rows.shape[1])):
                samples, stamps = self._inlet.pull_chunk(timeout, most, as_numpy=True)
                rows = np.vstack([rows, np.column_stack([samples, stamps])])
        except RuntimeError:  # pylsl's LostError is one
            if not len(rows):
                self._inlet = None
        return rows.tobytes()

    def write(self, data: bytes) -> None:
        pass

    def set_baud(self, baud: int) -> None:
        pass

    def close(self) -> None:
        self._inlet = None
