"""Works out a board's protocol, rate and channels by listening."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.limits import LOWEST_MEASURED_RATE, MAX_RATE, MIN_RATE, RATE_TOLERANCE, checked_rate
from edgeseg.sources import likeness
from edgeseg.sources.channels import Choice, choose, left_out_note, wanted_columns
from edgeseg.sources.clock.clock import Clock
from edgeseg.sources.clock.losses import STALE_SAMPLES
from edgeseg.sources.clock.stamps import measure_time_column
from edgeseg.sources.columns import Column
from edgeseg.sources.ports.heard import Heard
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols.codec import Decoder, Layout
from edgeseg.sources.ports.rate import NEGLIGIBLE, differs, rounded_rate
from edgeseg.sources.ports.receiver import Receiver
from edgeseg.sources.ports.wire import Stopped
from edgeseg.sources.timing import Timing, find_timing, roles_of

_PAUSE_S, _CONFIRM_S, _MEASURE_S, _PREVIEW_S = 0.4, 1.0, 2.0, 4.0
_PRECISE, _CLOSE, _USABLE = 0.0025, 0.01, 0.05
_FEWEST_ROWS, _ROWS_TO_BE_SURE, _PLENTY_OF_ROWS = 17, 128, 4096
_FASTEST_BOARD = 8.5  # times its usual rate
_FASTEST_HEART_HZ = 3.3
_FALLBACK_RATE = 250.0


class Rate(NamedTuple):
    fs: float
    origin: str
    clock: Clock | None = None
    """The pace by the host's clock, if that has been measured."""
    is_fixed: bool = False
    """Whether it stands, whatever is measured later."""


class Opening:
    def __init__(
        self, receiver: Receiver, options: PortOptions, heard: Heard, report: Callable[[str], None]
    ) -> None:
        self._receiver, self._options, self._heard, self._report = receiver, options, heard, report
        self._port = receiver.wire.name
        self._told: set[str] = set()
        self.notes: list[str] = []
        """To be shown only if all goes well, so that a refusal stands alone."""

    def decoder(self) -> Decoder:
        while not self._heard.arrivals:
            if not self._heard.listen() and not self._heard.arrivals:
                raise Stopped if self._heard.is_stopping else self._receiver.listener.failure()
        assert self._receiver.listener.decoder
        self.notes += filter(None, [self._receiver.listener.decoder.remark])
        return self._receiver.listener.decoder

    def timing(self, columns: Sequence[Column], layout: Layout) -> Timing:
        """The board's own clock and counter, among columns that its protocol does not describe."""
        none = Timing(["signal"] * len(columns))
        if layout.stamped:
            last = len(columns) - 1
            stamps = self._heard.rows(_FEWEST_ROWS, _CONFIRM_S, _PLENTY_OF_ROWS)[:, last]
            time = measure_time_column(columns[last], stamps, None)
            is_usable = time is not None and time.is_usable
            return Timing(
                none.roles, {last: "the clock"}, last if is_usable else None, time if is_usable else None
            )
        if layout.fs is not None or len(columns) == 1:
            return none

        def found_in(rows: Floats) -> Timing:
            values, wanted = dict(enumerate(rows.T)), wanted_columns(columns, self._options.channels)
            return find_timing(columns, roles_of(columns, values), values, lambda some: rows[:, some], wanted)

        timing = found_in(self._heard.rows(_FEWEST_ROWS))
        if timing.ruled_out:  # a signal may rise steadily for a while too
            timing = found_in(self._heard.rows(_ROWS_TO_BE_SURE))
        if timing.ruled_out:  # a clock's rate shows better in more rows
            timing = found_in(self._heard.rows(_ROWS_TO_BE_SURE, _MEASURE_S, _PLENTY_OF_ROWS))
        return timing if len(timing.ruled_out) < len(columns) else none

    def channels(self, columns: Sequence[Column], timing: Timing, fs: float, is_stamped: bool) -> Choice:
        def preview(at: int) -> Floats:
            return self._heard.rows(_PREVIEW_S * fs)[:, at]

        rated = [replace(column, rate=fs) for column in columns]
        choice = choose(
            rated,
            self._options.channels,
            preview if len(columns) > 1 else None,
            timing.ruled_out,
            self._options.roles,
        )
        if not self._options.channels and (
            note := left_out_note(choice.verdicts[: -1 if is_stamped else None])
        ):
            self.notes.append(note)
        return choice

    def rate(self, layout: Layout, timing: Timing) -> Rate:
        """From --fs, the board's word, its own clock, the samples' arrival or its kind, in that order."""
        if (given := self._options.fs) is not None:
            if layout.fs and layout.clocked and abs(given / layout.fs - 1) > RATE_TOLERANCE:
                self.notes.append(f"warning: using --fs {given:g}, but this board's rate is {layout.fs:g} Hz")
            return Rate(given, "--fs", is_fixed=True)
        if layout.fs and layout.stated:
            return Rate(checked_rate(layout.fs), "the board", is_fixed=True)
        if timing.time and timing.time.is_usable and (own := timing.time.rate):
            # Unless it is named, a column that steps by 4 may be ms, or may count something else.
            clock = self._measured(own, _USABLE) if timing.time.unit_is_guessed else None
            if not clock or not differs(clock, own, _USABLE):
                return self._announced(Rate(own, "the board's clock", clock, is_fixed=True))
        usual = layout.fs
        clock = self._measured(usual, NEGLIGIBLE if layout.clocked else None)
        if usual and clock and layout.clocked and not differs(clock, usual, NEGLIGIBLE):
            return Rate(usual, "this board's kind", clock)
        if usual and (not clock or self._is_replay(clock, usual)):
            if clock or not layout.clocked:
                self.notes.append(f"could not measure the sample rate; using this board's usual {usual:g} Hz")
            return Rate(usual, "this board's kind", is_fixed=clock is not None)
        if not clock:
            return self._without_measurement()
        return self._announced(Rate(rounded_rate(clock, usual), "the samples' arrival", clock))

    def _measured(self, expected: float | None, within: float | None) -> Clock | None:
        """Listen until the rate is known well, or is `within` a share of the expected one."""
        heard, meter = self._heard, self._heard.meter
        while heard.listen() or (heard.samples < STALE_SAMPLES and not expected and self._is_just_silent()):
            if expected and within and heard.silent_s > _PAUSE_S and heard.samples >= STALE_SAMPLES:
                break  # a likely rate is not worth waiting out a pause for
            if heard.leads_are_off and heard.seconds > _CONFIRM_S:
                if expected:
                    return None
                self._tell_once(
                    f"the leads are off on {self._port}; waiting for {_MEASURE_S:g} s of signal "
                    "to measure the sample rate by (--fs gives it, and Ctrl-C stops)"
                )
            if meter.seconds < _CONFIRM_S or not meter.is_due() or not (clock := meter.fit()):
                continue
            if (
                expected
                and within
                and clock.error < max(within, _CLOSE)
                and not differs(clock, expected, within)
            ):
                return clock
            is_far_too_slow = clock.error < _USABLE and 1 / clock.period < MIN_RATE / 2
            if meter.seconds >= _MEASURE_S and (clock.error < _PRECISE or is_far_too_slow):
                return clock
            if meter.seconds > 2 * _MEASURE_S:
                self._tell_once(f"samples arrive unevenly on {self._port}; measuring their rate for longer")
        clock = meter.fit() if meter.seconds >= _CONFIRM_S else None
        return clock if clock and clock.error < _USABLE else None

    def _is_just_silent(self) -> bool:
        """A few stale samples may come long before the board has started."""
        return bool(self._receiver.trouble) and not self._heard.is_over

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._report(message)

    def _is_replay(self, clock: Clock, usual: float) -> bool:
        """Whether a program sends a recording faster than it was sampled: no heart beats that fast."""
        pace = 1 / (clock.period * usual)
        if not 1.25 < pace <= _FASTEST_BOARD:
            return pace > _FASTEST_BOARD
        rows = self._heard.rows(_PREVIEW_S * usual)
        beats = max(likeness.heartbeats(column, usual) for column in rows.T)
        return beats / (len(rows) * clock.period) > _FASTEST_HEART_HZ

    def _without_measurement(self) -> Rate:
        if self._heard.had_marks and self._heard.is_over:
            self.notes.append(
                "warning: the leads were never on for long enough to measure the sample rate; "
                f"taking it to be {_FALLBACK_RATE:g} Hz"
            )
            return Rate(
                _FALLBACK_RATE, "a guess", Clock(1 / _FALLBACK_RATE, 0.0, 0.1, memory=1.0), is_fixed=True
            )
        if self._heard.is_stopping:
            raise Stopped
        raise InputError(
            f"the sample rate of {self._port} cannot be measured, since readings did not flow evenly "
            f"for {_MEASURE_S:g} s; give it with --fs HZ"
        )

    def _announced(self, rate: Rate) -> Rate:
        if not LOWEST_MEASURED_RATE <= rate.fs <= MAX_RATE:
            remedy = (
                "shorten the delay in its loop, or raise its baud rate"
                if rate.fs < MIN_RATE
                else "give --fs HZ if it does not send in real time"
            )
            raise InputError(
                f"{self._port} sends {rate.fs:.0f} samples a second, which is outside "
                f"{MIN_RATE:g} to {MAX_RATE:g} Hz; {remedy}"
            )
        self.notes.append(
            f"measured a sample rate of {rate.fs:.6g} Hz from {rate.origin}; give --fs if you know it exactly"
        )
        return rate
