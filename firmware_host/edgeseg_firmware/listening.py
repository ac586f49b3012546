"""Collects the events that a board finds in its own input."""

from collections.abc import Callable, Iterator

from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError, InputError
from edgeseg.events import SCHEMA, End, Event, Gap, Quality, Start
from edgeseg.limits import checked_rate
from edgeseg.sources.names import unique_names
from edgeseg.sources.ports.protocols.link_frames import Flags, Frame, Kind
from edgeseg.sources.source import Block, Source
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.events import EventReader
from edgeseg_firmware.feeding import BACKEND, FLASH_FOR_TRIGGERS


class BoardInput(Source):
    """Only describes the signal, to the outputs: the samples stay on the board."""

    def __init__(self, connection: Connection, triggers: bool = False) -> None:
        self._connection = connection
        frames = connection.request(Kind.RESUME, bytes([Flags.EVENTS]), self._is_beginning)
        # A repeated request restarts the board, so only what follows the last hello belongs to this run.
        start = max(index for index, frame in enumerate(frames) if self._is_beginning(frame))
        self._unread = frames[start + 1 :]
        hello = connection.hello_in(frames[start])
        assert hello
        if triggers and Flags.TRIGGERS not in hello.flags:
            raise InputError(f"{connection.name} was built without triggers; {FLASH_FOR_TRIGGERS}")
        self._model = hello.model
        self.fs = checked_rate(hello.fs)
        self.channels = unique_names(hello.channels)

    def _is_beginning(self, frame: Frame) -> bool:
        hello = self._connection.hello_in(frame)
        return hello is not None and Flags.BEGINS in hello.flags

    def _next_frames(self) -> list[Frame]:
        unread, self._unread = self._unread, []
        return unread or self._connection.poll()

    def blocks(self) -> Iterator[Block]:
        return iter(())

    def events(self, duration: float | None, should_stop: Callable[[], bool]) -> Iterator[list[Event]]:
        """The board tells the time only through its quality events, so it is counted in whole seconds."""
        yield [Start(SCHEMA, self.fs, list(self.channels), self._model, BACKEND)]
        reader = EventReader(self.fs, self.channels)
        seconds = lost = 0.0
        failure, was_overloaded = None, False
        while not should_stop() and (duration is None or seconds < duration):
            try:
                frames = self._next_frames()
                if any(map(self._is_beginning, frames)) and seconds:
                    raise EdgesegError(f"{self._connection.name} restarted; check its power, and run again")
            except EdgesegError as error:
                failure = error
                break
            events = reader.read(frames)
            for event in events:
                if isinstance(event, Quality) and event.status == "overloaded" and not was_overloaded:
                    was_overloaded = True
                    note(
                        f"{self._connection.name} is overloaded, and leaves out some of its work; flash a "
                        "smaller --model, or fewer --channels"
                    )
                if isinstance(event, Quality) and event.channel == self.channels[-1]:
                    seconds = event.time
                elif isinstance(event, Gap) and event.channel is None:
                    lost += event.end - event.start
            yield events
        bad_frames = self._connection.bad_frames + reader.misfits
        yield [End(round(seconds * self.fs), reader.beats, bad_frames, round(lost * self.fs))]
        if failure:
            raise failure
