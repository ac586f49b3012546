"""Requests and answers over the link, on a wire that may lose either."""

import time
from collections.abc import Callable
from typing import Protocol

from edgeseg.errors import EdgesegError, InputError
from edgeseg.sources.ports.protocols.link_frames import Frame, FrameReader, Hello, Kind

_RETRY_S = 0.5


class Transport(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived, after a short wait at most."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Connection:
    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.name = transport.name
        self._transport, self._timeout_s = transport, timeout_s
        self._reader = FrameReader()
        self._sequence = 0
        self._has_answered = False
        self._heard_at = time.monotonic()

    @property
    def bad_frames(self) -> int:
        return self._reader.bad_frames

    def send(self, kind: Kind, payload: bytes = b"") -> None:
        self._transport.write(Frame(kind, payload, self._sequence).encoded())
        self._sequence += 1

    def poll(self) -> list[Frame]:
        frames = self._reader.feed(self._transport.read())
        if frames:
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > self._timeout_s:
            raise self._timeout_error()
        return frames

    def request(self, kind: Kind, payload: bytes, is_answer: Callable[[Frame], bool]) -> list[Frame]:
        """All frames up to the answer, and any that came with it. Every request is safe to repeat."""
        frames: list[Frame] = []
        began = self._heard_at = time.monotonic()
        retry_at = 0.0
        while (now := time.monotonic()) - began < self._timeout_s:
            if now >= retry_at:
                self.send(kind, payload)
                retry_at = now + _RETRY_S + (now - began) / 2
            fresh = self.poll()
            frames += fresh
            if any(map(is_answer, fresh)):
                self._has_answered = True
                return frames
        raise self._timeout_error()

    def hello_in(self, frame: Frame) -> Hello | None:
        try:
            return Hello.parse(frame.payload) if frame.kind == Kind.HELLO else None
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from error

    def _timeout_error(self) -> EdgesegError:
        if self._has_answered:
            return EdgesegError(
                f"{self.name} has stopped answering; check its cable and power, and run again"
            )
        return InputError(
            f"{self.name} does not answer on the edgeseg link; check --baud, "
            "and that it runs the firmware from `edgeseg firmware build`"
        )
