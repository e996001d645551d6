"""What the oscilloscopes have in common: setting up one capture, and waiting for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.drivers.base import TIMEOUT, operation
from station.drivers.scpi import ScpiDriver
from station.roles import ScopeChannel, ScopeTrigger, Trace

VERTICAL_DIVISIONS = 8
_FIRST_POLL = 0.002
_SLOWEST_POLL = 0.02
# How far from time zero the trigger's edge may lie.
_EDGE_SAMPLES = 3
_EDGE_SECONDS = 5e-9


class Preamble(NamedTuple):
    format: float
    type: float
    points: float
    averages: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float

    def time_of(self, index: int) -> float:
        return (index - self.x_reference) * self.x_increment + self.x_origin

    def window(self, capture: "Capture") -> tuple[int, int]:
        """The first and the last sample that the caller asked for."""
        first = floor((-capture.before - self.time_of(0)) / self.x_increment)
        last = ceil((capture.after - self.time_of(0)) / self.x_increment)
        return max(first, 0), min(last, int(self.points) - 1)


@dataclass(frozen=True, slots=True)
class Capture:
    wanted: tuple[int, ...]
    trigger: ScopeTrigger
    full_scales: Mapping[int, float]
    """Of the wanted channels and the trigger's."""
    before: float
    after: float
    sweep: float
    """The seconds across the screen."""


def next_step(value: float, digits: tuple[int, ...] = (1, 2, 5)) -> float:
    """The next step of the series that has these digits in each decade."""
    decade = floor(log10(value))
    steps = (float(f"{digit}e{decade}") for digit in (*digits, 10))
    return next(step for step in steps if step >= value * (1 - 1e-9))


def shows_edge(trace: Trace, trigger: ScopeTrigger) -> bool:
    """False only if the samples speak against the trigger's edge at time zero."""
    beyond = (trace.volts - trigger.level) * (1 if trigger.slope == "rising" else -1)
    zero = -trace.start / trace.interval
    if not -1 <= zero <= len(beyond):
        return True
    decided = np.flatnonzero(np.abs(beyond) > trace.volts_error)
    flips = decided[1:][np.diff(beyond[decided] > 0)]
    if np.any(np.diff(flips) <= 2):
        return True  # The signal is too fast for these samples to say.
    reach = _EDGE_SAMPLES + _EDGE_SECONDS / trace.interval
    before = beyond[max(floor(zero - reach), 0) : floor(zero) + 2]
    after = beyond[max(floor(zero), 0) : floor(zero + reach) + 1]
    comes_from_below = zero < 1 or before.min() <= trace.volts_error
    goes_above = zero > len(beyond) - 2 or after.max() >= -trace.volts_error
    return bool(comes_from_below and goes_above)


class ScpiScope(ScpiDriver):
    kind = "scope"
    timebase_error = 100e-6
    timebase_scale: ClassVar[str]
    timebase_position: ClassVar[str]
    stop_command = ":STOP"
    display_header, probe_header = ":CHAN{}:DISP", ":CHAN{}:PROB"
    scale_header, offset_header = ":CHAN{}:SCAL", ":CHAN{}:OFFS"
    level_header = ":TRIG:EDGE:LEV"
    input_volts = 300.0

    @operation
    def arm(
        self,
        channels: Mapping[int, ScopeChannel],
        trigger: ScopeTrigger,
        before: float,
        after: float,
    ) -> None:
        commands, capture = self._set_up(channels, trigger, before, after)
        self._start(commands, capture)
        self._capture: Capture | None = capture

    @operation
    def preset(
        self,
        channels: Mapping[int, ScopeChannel],
        trigger: ScopeTrigger,
        before: float,
        after: float,
    ) -> None:
        """Send the settings of a later `arm`, without waiting for them."""
        self._capture = None
        if commands := self._set_up(channels, trigger, before, after)[0]:
            self.post(self.stop_command, *commands)

    def _set_up(
        self,
        channels: Mapping[int, ScopeChannel],
        trigger: ScopeTrigger,
        before: float,
        after: float,
    ) -> tuple[list[str], Capture]:
        self.require("number of channels", len(channels), 1, 4)
        self.require("capture length", before + after, 1e-9, 500, "s")
        shown = dict(channels)
        if trigger.channel not in shown:
            reach = 2 * max(abs(trigger.level), 0.5)
            probe = self._probe(
                float(self.settings.get(self.probe_header.format(trigger.channel), 1))
            )
            shown[trigger.channel] = ScopeChannel(-reach, reach, probe)
        # A level off the screen would be clamped in silence.
        view = shown[trigger.channel]
        self.require("trigger level", trigger.level, view.low, view.high, "V on this channel")

        commands = self._hide_others(shown)
        full_scales = {}
        for number, channel in shown.items():
            self.require("channel", number, 1, 4)
            self.require("span", channel.high - channel.low, 1e-6, 40 * channel.probe, "V")
            scale = self._volts_per_division(channel)
            full_scales[number] = scale * VERTICAL_DIVISIONS
            commands += self._vertical(number, channel, scale, number == trigger.channel)
        scale, sweep = self._timebase(before + after)
        commands += self._horizontal(scale, (after - before) / 2) + self._trigger_on(trigger)
        return commands, Capture(tuple(channels), trigger, full_scales, before, after, sweep)

    @operation
    def fetch(self, patience: float, points: int = 2000) -> Mapping[int, Trace] | None:
        self.require("patience", patience, 0, 3600, "s")
        self.require("points", points, 1, 4_000_000)
        capture, self._capture = self._capture, None
        if capture is None:
            raise self.fault("asked for a capture that was not armed")
        if not self._wait(capture, patience):
            self.send(self.stop_command)
            return None
        traces = {number: self._trace(number, capture, points) for number in capture.full_scales}
        if not shows_edge(traces[capture.trigger.channel], capture.trigger):
            raise self.fault(
                f"the capture has no trigger edge at time zero on channel {capture.trigger.channel}"
                ": it fired before it was armed, or on a pulse too brief for these samples"
            )
        return {number: traces[number] for number in capture.wanted}

    @operation
    def snapshot(
        self, channels: Mapping[int, ScopeChannel], seconds: float, points: int = 2000
    ) -> Mapping[int, Trace]:
        """A capture of at least this long from now, whether or not the signal has an edge."""
        self.require("points", points, 1, 4_000_000)
        self.require("number of channels", len(channels), 1, 4)
        number, view = next(iter(channels.items()))
        trigger = ScopeTrigger(number, (view.low + view.high) / 2)
        commands, capture = self._set_up(channels, trigger, 0.0, seconds)
        self._capture = None
        self._start(commands, capture)
        self._await_complete(self._force(), capture)
        return {number: self._trace(number, capture, points) for number in channels}

    def rating(self, terminal: str) -> tuple[float, float] | None:
        exists = terminal in ("ch1", "ch2", "ch3", "ch4")
        return (-self.input_volts, self.input_volts) if exists else None

    def make_safe(self) -> None:
        """A scope has no output."""

    def _vertical(
        self, number: int, channel: ScopeChannel, scale: float, triggers: bool
    ) -> list[str]:
        commands = self._chain(
            (self.probe_header.format(number), self._probe(channel.probe)),
            (self.scale_header.format(number), scale),
            (self.offset_header.format(number), self._offset((channel.low + channel.high) / 2)),
        )
        if commands and (triggers or "{}" in self.level_header):
            self.settings.pop(self.level_header.format(number), None)
        return self.changes((self.display_header.format(number), "1")) + commands

    def _probe(self, factor: float) -> float:
        """From a probe's attenuation to its setting, and back."""
        return factor

    def _horizontal(self, scale: float, position: float) -> list[str]:
        return self._chain((self.timebase_scale, scale), (self.timebase_position, position))

    def _trigger_on(self, trigger: ScopeTrigger) -> list[str]:
        commands = self._chain(
            (":TRIG:EDGE:SOUR", f"CHAN{trigger.channel}"), (self.level_header, trigger.level)
        )
        slope = "POS" if trigger.slope == "rising" else "NEG"
        return commands + self.changes((":TRIG:EDGE:SLOP", slope))

    def _chain(self, *settings: tuple[str, str | float]) -> list[str]:
        """Like `changes`, for settings of which each may disturb those that follow it."""
        commands: list[str] = []
        for setting in settings:
            if commands:
                self.settings.pop(setting[0], None)
            commands += self.changes(setting)
        return commands

    def _poll(self, done: Callable[[], bool], seconds: float) -> bool:
        """Ask until `done`, and once more when the time is up."""
        deadline, pause = self.clock.now() + seconds, _FIRST_POLL
        while True:
            left = deadline - self.clock.now()
            if done():
                return True
            if left <= 0:
                return False
            self.clock.sleep(min(pause, deadline - self.clock.now()))
            pause = min(1.5 * pause, _SLOWEST_POLL)

    def _await_armed(self, armed: Callable[[], bool], capture: Capture) -> None:
        if not self._poll(armed, self.timing.timeout + capture.sweep):
            raise self.fault("did not arm, so the trigger would have come before it was ready")

    def _await_complete(self, complete: Callable[[], bool], capture: Capture) -> None:
        if not self._poll(complete, self.timing.timeout + capture.sweep):
            raise self.fault("triggered, but timed out before the capture was complete")

    def _part(self, preamble: Preamble, capture: Capture, points: int) -> tuple[int, int, int]:
        """The first and the last sample to keep, and the step that leaves enough between them."""
        first, last = preamble.window(capture)
        if last <= first:
            raise self.fault("the waveform does not cover the time that was asked for")
        step = max(1, (last - first) // points)
        return (
            first,
            min(first + ceil((last - first) / step) * step, int(preamble.points) - 1),
            step,
        )

    def _preamble(self, *commands: str) -> Preamble:
        (reply,) = self.send(*commands, ":WAV:PRE?")
        fields = reply.split(",")
        if len(fields) != len(Preamble._fields):
            raise self.garbled(":WAV:PRE?", reply)
        preamble = Preamble(*(self.number(field, ":WAV:PRE?") for field in fields))
        if preamble.points < 2:
            raise self.fault("the waveform is empty")
        if preamble.format != 0 or preamble.x_increment <= 0 or preamble.y_increment <= 0:
            raise self.garbled(":WAV:PRE?", reply)
        return preamble

    def _codes(self, expected: int, query: str = ":WAV:DATA?") -> NDArray[np.uint8]:
        block = self.link.query_block(query, TIMEOUT + expected * 1e-5, expected)
        if not block:
            raise self.fault("the waveform is empty")
        if len(block) != expected:
            raise self.fault(f"the waveform block has {len(block)} of its {expected} points")
        return np.frombuffer(block, np.uint8)

    def _drop_settings(self) -> None:
        super()._drop_settings()
        self._capture = None

    def _hide_others(self, shown: Mapping[int, ScopeChannel]) -> list[str]:
        return []

    def _volts_per_division(self, channel: ScopeChannel) -> float:
        raise NotImplementedError

    def _offset(self, centre: float) -> float:
        """The offset setting that puts this voltage in the middle of the screen."""
        raise NotImplementedError

    def _timebase(self, seconds: float) -> tuple[float, float]:
        """Seconds for a division, and for the whole screen."""
        raise NotImplementedError

    def _start(self, commands: list[str], capture: Capture) -> None:
        """Stop, send the commands, start a single capture, and return once it can trigger."""
        raise NotImplementedError

    def _wait(self, capture: Capture, patience: float) -> bool:
        """True once the capture is complete; False if nothing triggered it."""
        raise NotImplementedError

    def _force(self) -> Callable[[], bool]:
        """Trigger now. What it returns asks whether the capture is complete."""
        raise NotImplementedError

    def _trace(self, number: int, capture: Capture, points: int) -> Trace:
        raise NotImplementedError
