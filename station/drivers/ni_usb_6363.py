"""National Instruments USB-6363 multifunction DAQ device."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, TypeVar

import numpy as np
from nidaqmx.constants import (
    AcquisitionType,
    Edge,
    Level,
    LineGrouping,
    TerminalConfiguration,
    TriggerType,
)
from nidaqmx.system.watchdog import DOExpirationState

from station.drivers.base import SAFE_TIMEOUT, TIMEOUT, WrongModel
from station.drivers.daq_tasks import (
    RESERVED,
    WATCHDOG_EXPIRED,
    Tasks,
    call_timeout,
    error_code,
    plain_cause,
    rpc_status,
)
from station.drivers.transcript import Transcript
from station.errors import InstrumentFault, Refused
from station.ports import Ports
from station.reading import Reading
from station.roles import Array, Trace

T = TypeVar("T")

_FULL_SCALE = 10.0
_AI_ERROR = 1.7e-3
_AI_NOISE = 1.0e-3
"""Allowance for one sample that is not averaged."""
_OUTPUTS = ("ao0", "ao1", "ao2", "ao3")
_COUNTERS = ("ctr0", "ctr1", "ctr2", "ctr3")
_TIMEBASE = 100e6
_WRAP = 2**32
_MOST_EDGES = 1_000_000
_RESET_TIMEOUT = 10.0
_UNPREPARED = "used before it was prepared"


class NiUsb6363:
    """No call waits for another, so a second thread can feed the watchdog during a capture."""

    kind = "daq"
    timebase_error = 50e-6
    time_resolution = 1 / _TIMEBASE

    def __init__(self, role: str, address: str, ports: Ports, transcript: Transcript) -> None:
        self.role, self._address = role, address
        self._ports, self._clock, self._note = ports, ports.clock, transcript.note
        self._held: Tasks | None = None
        self._watchdog: Any = None
        self._identity = ""
        self._distrust = _UNPREPARED
        self._inputs: list[str] = []
        self._levels: dict[str, float] = {}
        self._lines: dict[str, bool | None] = {}
        """Every line ever written, with its state if that is known."""

    def identity(self) -> str:
        if not self._identity:
            model, serial, simulated = self._call("identify", self._describe, prepared=False)
            if "6363" not in model:
                raise WrongModel(self.role, f"{self._address} is a {model}, not a USB-6363")
            self._identity = f"National Instruments,{model},{serial:08X},"
            self._identity += "simulated" if simulated else ""
        return self._identity

    def prepare(self) -> None:
        if not self._distrust:
            with suppress(InstrumentFault):
                self.stop_watchdog()
                if any(self._levels.values()) or any(self._lines.values()):
                    self.make_safe()
                self._call("check", self._check)
                return
        self._call("reset", self._reset, prepared=False)
        self._identity = ""
        self.identity()
        self._distrust = ""

    def forget(self) -> None:
        self._distrust = _UNPREPARED

    def make_safe(self) -> None:
        token = call_timeout.set(SAFE_TIMEOUT)
        try:
            self._call("all outputs off", self._insist_on_off, prepared=False)
        finally:
            call_timeout.reset(token)

    def close(self) -> None:
        self.forget()
        token = call_timeout.set(SAFE_TIMEOUT)
        with suppress(Exception):
            # While a line may be high, the watchdog is left to bring it down.
            if all(state is False for state in self._lines.values()):
                self._close_watchdog()
        with suppress(Exception):
            self._disconnect()
        call_timeout.reset(token)

    def calibration_date(self) -> date | None:
        """The day of the last external calibration, where the device reports it."""
        try:
            day: date = self._tasks.port.system_device().ext_cal_last_date_and_time.date()
        except Exception:
            return None
        return day

    def read_volts(self, channel: str) -> Reading:
        volts = self._call(f"read {channel}", lambda: self._sample(channel))
        if not abs(volts) < _FULL_SCALE:
            raise self._fault(f"overload: {channel} reads {volts:g} V, at or beyond its range")
        return Reading(volts, _AI_ERROR + _AI_NOISE, self.role)

    def acquire(self, channels: Sequence[str], rate: float, samples: int) -> list[Trace]:
        def capture() -> tuple[float, Array]:
            self._tasks.close("ai")
            task = self._tasks.create("acquire")
            self._add_inputs(task, channels)
            task.timing.cfg_samp_clk_timing(
                rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=samples
            )
            actual = float(task.timing.samp_clk_rate)
            task.start()
            self._clock.sleep(samples / actual)
            data = np.asarray(task.read(samples, timeout=TIMEOUT), float)
            self._tasks.close("acquire")
            if data.size != len(channels) * samples or not np.isfinite(data).all():
                raise self._fault(f"a capture of {samples} samples came short or with holes")
            return actual, data.reshape(len(channels), samples)

        what = f"acquire {samples} samples of {','.join(channels)} at {rate:g} Hz"
        actual, rows = self._call(what, capture)
        error = _AI_ERROR + _AI_NOISE
        return [
            Trace(0.0, 1 / actual, row, error, bool(np.abs(row).max() >= _FULL_SCALE), self.role)
            for row in rows
        ]

    def write_volts(self, channel: str, volts: float) -> Reading:
        if not abs(volts) <= _FULL_SCALE:
            raise self._fault(f"{volts:g} V on {channel} is outside the range of ±10 V")
        if self._distrust or self._levels.get(channel) != volts:
            what = f"write {channel} {volts:.6g} V"
            self._call(what, lambda: self._write_level(channel, volts), prepared=volts != 0)
        return Reading(volts, self.volts_error(volts), self.role)

    def play(self, channel: str, volts: Array, rate: float) -> None:
        if len(volts) < 2 or not np.abs(volts).max() <= _FULL_SCALE:
            raise self._fault(f"a waveform for {channel} needs two or more samples within ±10 V")

        def generate() -> None:
            self._tasks.close(channel)
            self._levels.pop(channel, None)
            task = self._tasks.create("play")
            self._add_output(task, channel)
            task.timing.cfg_samp_clk_timing(
                rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=len(volts)
            )
            # A caller turns times into volts with its own rate, so the device must keep to it.
            actual = float(task.timing.samp_clk_rate)
            if abs(actual / rate - 1) > 1e-3:
                raise self._fault(f"cannot play at {rate:g} Hz; the nearest is {actual:g} Hz")
            task.write(np.ascontiguousarray(volts, float), auto_start=False, timeout=TIMEOUT)
            task.start()
            self._clock.sleep(len(volts) / actual)
            if self._distrust:
                raise self._fault(self._distrust)
            task.wait_until_done(timeout=TIMEOUT)
            self._tasks.close("play")
            self._levels[channel] = float(volts[-1])

        self._call(f"play {len(volts)} samples on {channel} at {rate:g} Hz", generate)

    def volts_error(self, volts: float) -> float:
        return 1.9e-3

    def edges(self, terminal: str, *, start_on: str | None = None) -> _Edges:
        def start() -> _Edges:
            counter = next((name for name in _COUNTERS if name not in self._tasks.open), None)
            if counter is None:
                raise self._fault("all four counters are in use")
            task = self._tasks.create(counter)
            channel = task.ci_channels.add_ci_count_edges_chan(self._physical(counter))
            channel.ci_count_edges_term = self._terminal("100MHzTimebase")
            task.timing.cfg_samp_clk_timing(
                _MOST_EDGES,
                source=self._terminal(terminal),
                active_edge=Edge.RISING,
                sample_mode=AcquisitionType.CONTINUOUS,
                samps_per_chan=_MOST_EDGES,
            )
            if start_on:
                trigger = task.triggers.arm_start_trigger
                trigger.trig_type = TriggerType.DIGITAL_EDGE
                trigger.dig_edge_src = self._terminal(start_on)
                trigger.dig_edge_edge = Edge.RISING
            task.start()
            return _Edges(self, terminal, counter, task)

        return self._call(f"time edges on {terminal} from {start_on or 'now'}", start)

    def read_lines(self, lines: str) -> list[bool]:
        def read() -> list[bool]:
            task = self._tasks.open.get(f"do {lines}") or self._tasks.running(
                f"di {lines}",
                lambda task: task.di_channels.add_di_chan(
                    self._physical(lines), line_grouping=LineGrouping.CHAN_PER_LINE
                ),
            )
            return [bool(state) for state in np.ravel(task.read(timeout=TIMEOUT))]

        return self._call(f"read {lines}", read, prepared=False)

    def write_line(self, line: str, high: bool) -> None:
        if self._distrust or self._lines.get(line) is not high:
            what = f"write {line} {'high' if high else 'low'}"
            self._call(what, lambda: self._write_line(line, high), prepared=high)

    def start_watchdog(self, line: str, timeout: float) -> None:
        def start() -> None:
            self._close_watchdog()
            self._lines.setdefault(line, None)
            self._watchdog = watchdog = self._tasks.port.watchdog(timeout)
            low = DOExpirationState(
                physical_channel=self._physical(line), expiration_state=Level.LOW
            )
            watchdog.cfg_watchdog_do_expir_states([low])
            watchdog.start()

        self._call(f"start watchdog on {line}, {timeout:g} s", start)

    def feed_watchdog(self) -> None:
        if (watchdog := self._watchdog) is None:
            raise self._fault("the watchdog is not running")
        self._call("feed watchdog", watchdog.reset_timer, prepared=False)

    def stop_watchdog(self) -> None:
        if self._watchdog is not None:
            self._call("stop watchdog", self._close_watchdog, prepared=False)

    def _call(self, what: str, action: Callable[[], T], prepared: bool = True) -> T:
        """One entry in the transcript. If it fails, nothing remembered is trusted."""
        if prepared and self._distrust:
            raise self._fault(self._distrust)
        started = self._clock.now()
        try:
            result = action()
        except BaseException as error:
            self._distrust = _UNPREPARED
            if not isinstance(error, Exception) or isinstance(error, Refused):
                self._note(self.role, started, what, "(interrupted)")
                raise
            own = isinstance(error, InstrumentFault)
            cause = error.cause if own else f"{plain_cause(error)}, on: {what}"  # type: ignore[attr-defined]
            self._distrust = f"not prepared since this fault: {cause}"
            self._note(self.role, started, what, f"({cause})")
            raise self._fault(cause) from error
        self._note(self.role, started, what, str(result) if type(result) in (float, list) else "")
        return result

    def _fault(self, cause: str) -> InstrumentFault:
        return InstrumentFault(self.role, cause)

    @property
    def _tasks(self) -> Tasks:
        if self._held is None:
            self._held = Tasks(self._ports.open_daq(self._address))
        return self._held

    def _physical(self, name: str) -> str:
        return f"{self._tasks.port.device}/{name}"

    def _terminal(self, name: str) -> str:
        return "/" + self._physical(re.sub(r"^pfi", "PFI", name))

    def _describe(self) -> tuple[str, int, bool]:
        device = self._tasks.port.system_device()
        return device.product_type, device.serial_num, device.is_simulated

    def _check(self) -> None:
        for counter in _COUNTERS:
            self._tasks.close(counter)
        self._levels.clear()
        _ = self._tasks.port.system_device().serial_num

    def _reset(self) -> None:
        self._insist_on_off()
        with suppress(Exception):
            self._close_watchdog()
        self._tasks.close_all()
        self._inputs.clear()

    def _disconnect(self) -> None:
        if (tasks := self._held) is not None:
            try:
                tasks.close_all()
            finally:
                self._held = None
                tasks.port.close()

    def _insist_on_off(self) -> None:
        try:
            self._switch_off()
            return
        except Refused:
            raise
        except Exception as error:
            code = error_code(error)
            stalled = rpc_status(error) == "DEADLINE_EXCEEDED"
        if code in WATCHDOG_EXPIRED:
            if self._watchdog is None:  # It was a dead process's.
                self._watchdog = self._tasks.port.watchdog(1.0)
            self._close_watchdog()
        elif code == RESERVED:
            # A killed process leaves its tasks on a device server; only a reset ends them.
            self._tasks.close_all()
            token = call_timeout.set(_RESET_TIMEOUT)
            try:
                self._tasks.port.system_device().reset_device()
            finally:
                call_timeout.reset(token)
        elif not stalled:
            self._disconnect()
        self._switch_off()

    def _switch_off(self) -> None:
        """Lines first, since one of them holds the power relay; and carry on past a bad one."""
        if "play" in self._tasks.open:
            self._distrust = self._distrust or "was made safe in the middle of a waveform"
        errors: list[Exception] = []

        def attempt(action: Callable[..., None], *arguments: object) -> None:
            try:
                action(*arguments)
            except Exception as error:
                if rpc_status(error):
                    raise
                errors.append(error)

        for line in list(self._lines):
            attempt(self._write_line, line, False)
        attempt(self._tasks.close, "play")
        for channel in _OUTPUTS:
            attempt(self._write_level, channel, 0.0)
        for line in list(self._lines):
            attempt(self._confirm_low, line)
        if errors:
            raise errors[0]

    def _confirm_low(self, line: str) -> None:
        if np.any(self._line_task(line).read(timeout=0)):
            self._lines[line] = None
            raise self._fault(f"{line} is still high after it was driven low")

    def _close_watchdog(self) -> None:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            try:
                if watchdog.expired:
                    self._lines = dict.fromkeys(self._lines)
                    watchdog.clear_expiration()
            finally:
                watchdog.close()

    def _add_inputs(self, task: Any, channels: Sequence[str]) -> None:
        for channel in channels:
            task.ai_channels.add_ai_voltage_chan(
                self._physical(channel),
                terminal_config=TerminalConfiguration.RSE,
                min_val=-_FULL_SCALE,
                max_val=_FULL_SCALE,
            )

    def _add_output(self, task: Any, channel: str) -> None:
        task.ao_channels.add_ao_voltage_chan(
            self._physical(channel), min_val=-_FULL_SCALE, max_val=_FULL_SCALE
        )

    def _sample(self, channel: str) -> float:
        if channel not in self._inputs:
            self._inputs.append(channel)
            self._tasks.close("ai")
        task = self._tasks.running("ai", lambda task: self._add_inputs(task, self._inputs))
        volts = task.read(timeout=TIMEOUT)
        return float(volts[self._inputs.index(channel)] if len(self._inputs) > 1 else volts)

    def _write_level(self, channel: str, volts: float) -> None:
        self._levels.pop(channel, None)
        task = self._tasks.running(channel, lambda task: self._add_output(task, channel))
        task.write(float(volts), timeout=0)
        self._levels[channel] = volts

    def _line_task(self, line: str) -> Any:
        self._tasks.close(f"di {line}")
        return self._tasks.running(
            f"do {line}",
            lambda task: task.do_channels.add_do_chan(
                self._physical(line), line_grouping=LineGrouping.CHAN_PER_LINE
            ),
        )

    def _write_line(self, line: str, high: bool) -> None:
        task = self._line_task(line)
        self._lines[line] = None
        task.write(bool(high), timeout=0)
        self._lines[line] = high


class _Edges:
    """The counter counts the timebase, and each edge of the signal latches the count."""

    def __init__(self, daq: NiUsb6363, terminal: str, counter: str, task: Any) -> None:
        self._daq, self._terminal, self._counter, self._task = daq, terminal, counter, task
        self._counts: Array = np.empty(0)

    def times(self) -> Array:
        if self._is_open():
            self._daq._call(f"read edges on {self._terminal}", self._read)
        elif self._task is not None:
            raise self._daq._fault(f"the capture of edges on {self._terminal} was cut short")
        wraps = np.cumsum(np.diff(self._counts, prepend=0.0) < 0)
        times: Array = (self._counts + wraps * float(_WRAP)) / _TIMEBASE
        return times

    def close(self) -> None:
        daq = self._daq
        # After a fault `prepare` frees the counter, and a second fault would hide the first.
        if self._is_open() and not daq._distrust:
            daq._call(f"stop edges on {self._terminal}", lambda: daq._tasks.close(self._counter))
        self._task = None

    def _is_open(self) -> bool:
        held = self._daq._held
        return self._task is not None and bool(held and held.open.get(self._counter) is self._task)

    def _read(self) -> list[int]:
        fresh = np.asarray(self._task.read(-1, timeout=TIMEOUT), float).ravel()
        if not ((fresh >= 0) & (fresh < _WRAP)).all():
            raise self._daq._fault(f"garbled counts from {self._terminal}")
        self._counts = np.concatenate((self._counts, fresh))
        return [len(fresh)]
