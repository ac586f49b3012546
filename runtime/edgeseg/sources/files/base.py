"""What the readers of all formats share."""

import errno
import math
from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from edgeseg.errors import EdgesegError, InputError
from edgeseg.limits import LOWEST_MEASURED_RATE, MAX_RATE, MIN_RATE, RATE_TOLERANCE, checked_rate
from edgeseg.sources.channels import Preview, Verdict, choose, left_out_note
from edgeseg.sources.columns import Column
from edgeseg.sources.files.options import FileOptions
from edgeseg.sources.lost import lost_blocks
from edgeseg.sources.names import listed
from edgeseg.sources.plausibility import coarse_note
from edgeseg.sources.source import Block, Source

STANDARD_INPUT = Path("-")
BLOCK_VALUES = 2**17
LONGEST_GAP_S = 24 * 3600
NO_SAMPLES = "it holds no samples; check that it was saved or copied whole"


class RateUnknown(InputError):
    """The file has no usable sample rate of its own, and none was given."""


class FileSource(Source):
    """A reader implements `_open` and `_read`. Their errors get the file's name put in front."""

    format_name = "table"
    rate_origin = ""
    """Where the sample rate came from."""
    verdicts: Sequence[Verdict] = ()
    """For each of the file's columns, whether it is a channel, and why."""
    share_read = 0.0
    """How far reading has got, for a file whose `length` is not known."""

    def __init__(self, path: Path, options: FileOptions) -> None:
        self._path, self._options = path, options
        self._name = "standard input" if path == STANDARD_INPUT else str(path)
        self._resources = ExitStack()
        self._notes: list[str] | None = []
        with ExitStack() as on_failure, self._naming_errors():
            on_failure.callback(self.close)
            self._open()
            on_failure.pop_all()
        held, self._notes = self._notes, None
        for message in held:
            self._note(message)

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        """Every file that reading `path` may open. A format that spans several files overrides this."""
        return [path]

    @abstractmethod
    def _open(self) -> None:
        """Set the rate and the channels."""

    @abstractmethod
    def _read(self) -> Iterator[Block]: ...

    def blocks(self) -> Iterator[Block]:
        with self._naming_errors():
            yield from self._read()

    def warn(self, message: str) -> None:
        self._note(message)

    def close(self) -> None:
        self._resources.close()

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            kind = RateUnknown if isinstance(error, RateUnknown) else InputError
            raise kind(f"{self._name}: {error}") from error

    def _note(self, message: str) -> None:
        """Notes wait until the file is open, so that a refusal stands alone."""
        if self._notes is not None:
            self._notes.append(message)
        else:
            self._options.notify(f"{self._name}: {message}")

    def _set_rate(self, own: float | None, origin: str = "the header", guessed: bool = False) -> None:
        """Take `--fs` if it was given, else the file's own rate."""
        given = self._options.fs
        if own is not None and not 0 < own < math.inf:
            own = None
        if given is not None:
            self.fs, self.rate_origin = checked_rate(given), "--fs"
            if own is not None and not guessed and abs(given / own - 1) > RATE_TOLERANCE:
                self._note(f"warning: using --fs {given:g}, but the file's own sample rate is {own:.6g} Hz")
        elif own is None:
            raise RateUnknown("it does not state its sample rate; give it with --fs HZ")
        elif not LOWEST_MEASURED_RATE <= own <= MAX_RATE:
            remedy = "export the raw signal" if own < MIN_RATE else "resample the signal"
            raise RateUnknown(
                f"its sample rate is {own:.6g} Hz, from {origin}, which is outside {MIN_RATE:g} to "
                f"{MAX_RATE:g} Hz; {remedy}, or give --fs HZ if that rate is wrong"
            )
        else:
            self.fs, self.rate_origin = float(own), origin
        if guessed and given is None:
            self._note(f"taking the sample rate to be {self.fs:.6g} Hz, from {origin}; --fs changes it")
        if given is not None or guessed:
            self._assume(f"a sample rate of {self.fs:.6g} Hz" + ("" if given else f" from {origin}"), "--fs")
        if coarse := coarse_note(self.fs):
            self._note(coarse)

    def _assume(self, what: str, flag: str) -> None:
        self.assumptions = [*self.assumptions, f"{what} ({flag})"]

    def _choose_channels(
        self,
        columns: Sequence[Column],
        preview: Preview | None = None,
        ruled_out: Mapping[int, str] | None = None,
        in_use: Collection[int] = (),
        unreadable: Sequence[Verdict] = (),
    ) -> list[int]:
        """Set the channels, and return their positions. Columns `in_use` for timing need no note."""
        choice = choose(columns, self._options.channels, preview, ruled_out, self._options.roles)
        self.channels, self.units, self.roles = choice.names, choice.units, choice.roles
        self.verdicts = [*choice.verdicts, *unreadable]
        spare = [verdict for at, verdict in enumerate(self.verdicts) if at not in in_use]
        if not self._options.channels and (note := left_out_note(spare)):
            self._note(note)
        if len(spare) > len(self.channels):
            self._assume(f"that the heart is in {listed(self.channels)}", "--channels")
        return choice.chosen

    @property
    def _block_rows(self) -> int:
        return BLOCK_VALUES // len(self.channels)

    def _gap(self, samples: int, reason: str = "missing") -> Iterator[Block]:
        """Samples that the file skips."""
        if samples > LONGEST_GAP_S * self.fs:
            raise InputError(f"its time jumps by {samples / self.fs / 3600:.4g} hours; split the file there")
        yield from lost_blocks(samples, len(self.channels), reason)


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """The format libraries raise every type of exception at a damaged file, and may quote its header."""
    try:
        yield
    except EdgesegError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(f"it is damaged, or not {kind} ({type(error).__name__}); save it again") from error
