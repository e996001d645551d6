"""What the power supplies have in common. A model adds its commands and its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from station.drivers.base import TIMEOUT, operation, recovery
from station.drivers.links import VisaLink
from station.drivers.scpi import ScpiDriver
from station.errors import InstrumentFault
from station.reading import Reading

_LONGEST_SETTLING = 3.0
_POLL = 0.02
_TRIPS = {"OCP": "over-current", "OVP": "over-voltage"}


@dataclass(frozen=True, slots=True)
class Output:
    """Each accuracy is a fraction of the value, plus an amount."""

    volts: float
    amps: float
    set_volts: tuple[float, float]
    read_volts: tuple[float, float]
    read_amps: tuple[float, float]
    least_amps: float = 0.001


class ScpiSupply(ScpiDriver):
    """In each command, `{}` stands for the channel."""

    kind = "supply"
    outputs: ClassVar[Mapping[int, Output]]
    """Those that can be set, and can only be positive."""
    switched: ClassVar[tuple[int, ...]] = (1, 2, 3)
    usual_settling: ClassVar[float]
    on_command: ClassVar[str]
    off_command: ClassVar[str]
    state_query: ClassVar[str]
    measure_query: ClassVar[str]
    """With `{quantity}` for `VOLT` or `CURR`."""
    trip_queries: ClassVar[Mapping[str, str]] = {}
    _seen_off = False

    @operation
    def source(self, channel: int, volts: float, max_amps: float) -> Reading:
        output = self._output(channel)
        self.require(f"channel {channel} voltage", volts, 0, output.volts, "V")
        self.require("current limit", max_amps, output.least_amps, output.amps, "A")
        level, limit = ("VOLT", volts), ("CURR", max_amps)
        # The level always moves under the lower of the two limits.
        loosening = max_amps > float(self.settings.get(f"CURR {channel}", output.amps))
        settings = [
            (quantity, value)
            for quantity, value in ((level, limit) if loosening else (limit, level))
            if self.changes((f"{quantity} {channel}", value))
        ]
        if channel in self._on:
            for setting in settings:
                self._set(channel, setting)
                self._has_moved(channel, volts)
        else:
            if settings:
                self._set(channel, *settings)
            self._on.add(channel)
            self._seen_off = False
            self._while_on(channel, self.on_command.format(channel))
            self._has_moved(channel, volts)
        return Reading(volts, self.volts_error(volts), self.role)

    @operation
    def wait_for_outputs(self) -> None:
        """Until each channel that is `moving` reads its level, or is held at its current limit."""
        deadline = self.clock.now() + _LONGEST_SETTLING
        while self.moving:
            channel, wanted = next(iter(self.moving.items()))
            late, volts = self.clock.now() > deadline, self._measure(channel, "VOLT")
            there = abs(volts - wanted) <= volts.uncertainty + self.volts_error(wanted)
            if there or self._mode(channel) == "CC":
                del self.moving[channel]
            elif late:
                raise self.fault(f"channel {channel} gives {volts:.2f} V, not {wanted:g} V")
            else:
                self.clock.sleep(_POLL)

    def off(self, channel: int) -> None:
        self._output(channel)
        if channel in self._on or self._distrust:
            self._off(channel)

    @operation
    def volts(self, channel: int) -> Reading:
        return self._measure(channel, "VOLT")

    @operation
    def amps(self, channel: int) -> Reading:
        return self._measure(channel, "CURR")

    @operation
    def limiting(self, channel: int) -> bool:
        self._output(channel)
        return self._mode(channel) != "CV" and channel in self._on

    def max_volts(self, channel: int) -> float:
        return self.outputs[channel].volts if channel in self.outputs else 0.0

    def max_amps(self, channel: int) -> float:
        return self.outputs[channel].amps if channel in self.outputs else 0.0

    def rating(self, terminal: str) -> tuple[float, float] | None:
        volts = {f"ch{channel}": output.volts for channel, output in self.outputs.items()}
        return (-0.5, 1.1 * volts[terminal]) if terminal in volts else None

    def volts_error(self, volts: float) -> float:
        accuracies = (output.set_volts for output in self.outputs.values())
        return max(gain * abs(volts) + offset for gain, offset in accuracies)

    @operation
    def verify(self) -> None:
        """Raise if an output has gone off behind the driver's back."""
        for channel in sorted(self._on):
            self._while_on(channel)

    @recovery
    def is_on(self) -> bool:
        return any(self._ask_state(self.link, channel, TIMEOUT) for channel in self.switched)

    def _output(self, channel: int) -> Output:
        self.require("channel", channel, 1, len(self.outputs))
        return self.outputs[channel]

    def _set(self, channel: int, *settings: tuple[str, float]) -> None:
        commands = [self._setting(channel, quantity, value) for quantity, value in settings]
        if channel in self._on:
            self._while_on(channel, *commands)
        else:
            self.send(*commands)

    def _has_moved(self, channel: int, volts: float) -> None:
        self.clock.settles_in(self.settling(self.usual_settling))
        self.moving[channel] = volts

    @recovery
    def _off(self, channel: int) -> None:
        # A trip that no reading has met yet spoils the results too, so look before it is hidden.
        state = self.state_query.format(channel)
        before, after = self.send(state, self.off_command.format(channel), state)
        if self._shows_on(after, channel):
            raise self.fault(f"channel {channel} is still on after the off command")
        expected_on = channel in self._on and not self._distrust
        self._on.discard(channel)
        self.moving.pop(channel, None)
        self.clock.settles_in(self.settling(self.usual_settling))
        if expected_on and not self._shows_on(before, channel):
            raise self._why_off(channel)

    def _measure(self, channel: int, quantity: str) -> Reading:
        output, query = self._output(channel), self.measure_query.format(channel, quantity=quantity)
        value = self.number(self._while_on(channel, query)[0], query)
        gain, offset = output.read_volts if quantity == "VOLT" else output.read_amps
        return Reading(value, gain * abs(value) + offset, self.role)

    def _while_on(self, channel: int, *commands: str) -> list[str]:
        *answers, state = self.send(*commands, self.state_query.format(channel))
        if not self._shows_on(state, channel) and channel in self._on:
            raise self._why_off(channel)
        return answers

    def _why_off(self, channel: int) -> InstrumentFault:
        queries = [query.format(channel) for query in self.trip_queries.values()]
        for kind, query, answer in zip(
            self.trip_queries, queries, self.send(*queries), strict=True
        ):
            if self.flag(answer, query):
                return self.fault(
                    f"{_TRIPS[kind]} protection ({kind}) tripped channel {channel} off"
                )
        return self.fault(f"channel {channel} is off, though the station switched it on")

    def _ask_state(self, link: VisaLink, channel: int, timeout: float) -> bool:
        return self._shows_on(link.query(self.state_query.format(channel), timeout), channel)

    def _switch_off(self, link: VisaLink, timeout: float) -> None:
        # A message each, so that one bad line cannot take the others with it.
        for channel in self.switched:
            link.write(self.off_command.format(channel), timeout)
        if self._on or (self._distrust and not self._seen_off):
            self.clock.settles_in(self.settling(self.usual_settling))
        self._on.clear()
        self.moving.clear()
        for channel in self.switched:
            if self._ask_state(link, channel, timeout):
                raise self.fault(f"channel {channel} is still on after the off command")
        self._seen_off = True

    def _drop_settings(self) -> None:
        super()._drop_settings()
        self._on: set[int] = set()
        self.moving: dict[int, float] = {}
        """The channels that have not yet been seen at their new levels."""

    def _shows_on(self, reply: str, channel: int) -> bool:
        return self.flag(reply, self.state_query.format(channel))

    def _setting(self, channel: int, quantity: str, value: float) -> str:
        """The command that sets `VOLT` or `CURR`."""
        raise NotImplementedError

    def _mode(self, channel: int) -> str:
        """`CV`, `CC`, or `UR` for unregulated."""
        raise NotImplementedError
