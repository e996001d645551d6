"""A SCPI instrument: its settings, its error queue and the common commands."""

from __future__ import annotations

import inspect
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from types import GeneratorType
from typing import Any, ClassVar, TypeVar

from station.sim.faults import Faults
from station.sim.instruments import costs
from station.sim.instruments.base import Link, Talker, Work
from station.sim.instruments.syntax import (
    TEXT,
    Function,
    Headers,
    Kind,
    MessageUnit,
    Number,
    ScpiError,
    units,
)
from station.sim.world import World

Answer = Generator[float, None, str]
"""Like `Work`, and then the reply."""
Method = TypeVar("Method", bound=Callable[..., Any])

_QUEUE_LENGTH = 20
_BYTE = Number(0, 255, whole=True)


@dataclass(frozen=True, slots=True)
class Setting:
    """A value with a command and a query. With `#` in its pattern, each channel has its own."""

    pattern: str
    name: str
    kind: Kind
    default: Any
    cost: float | None = None
    """None is the instrument's usual cost for a setting."""


@dataclass(frozen=True, slots=True)
class _Handler:
    method: str
    bound: tuple[Any, ...]
    least: int
    most: float
    cost: float


def command(pattern: str, *bound: Any, cost: float = 0.0) -> Callable[[Method], Method]:
    """The method obeys this header. It is given `bound`, then the command's arguments as text."""

    def mark(method: Method) -> Method:
        method.__dict__.setdefault("commands", []).append((pattern, bound, cost))
        return method

    return mark


_HEADERS: dict[type[Scpi], Headers[Setting | _Handler]] = {}


def _headers(model: type[Scpi]) -> Headers[Setting | _Handler]:
    if model in _HEADERS:
        return _HEADERS[model]
    headers: Headers[Setting | _Handler] = Headers()
    lacks = re.compile(model.lacks).search
    for setting in model.settings:
        if not lacks(setting.pattern):
            headers.add(setting.pattern, setting)
            headers.add(setting.pattern + "?", setting)
    for ancestor in reversed(model.__mro__):
        for name, method in vars(ancestor).items():
            for pattern, bound, cost in getattr(method, "commands", ()):
                if ancestor is not model and lacks(pattern):
                    continue
                spec = inspect.getfullargspec(method)
                named = len(spec.args) - 1 - len(bound)
                least = named - len(spec.defaults or ())
                most = float("inf") if spec.varargs else named
                headers.add(pattern, _Handler(name, bound, least, most, cost))
    return _HEADERS.setdefault(model, headers)


class Scpi(Talker):
    identity: ClassVar[str]
    """With `{}` for the serial number."""
    settings: ClassVar[tuple[Setting, ...]]
    lacks = "^$"
    """A regular expression for the patterns that this model does not take from its parent."""
    channels = 1
    setting_cost = 0.0
    number_format = "+.8E"
    whole_format = "+d"
    flag_words = ("0", "1")
    error_format = '{:+d},"{}"'
    no_error = '+0,"No error"'
    options = "0"
    odd_state: ClassVar[str]
    """The message that a careless last user sent."""
    reply_delay = costs.VISA_QUERY - costs.VISA_WRITE

    def __init__(self, role: str, world: World, faults: Faults) -> None:
        super().__init__(role, world, faults)
        self.errors: deque[ScpiError] = deque()
        self.state: dict[str, Any] = {}
        self.channel_states: dict[int, dict[str, Any]] = {}
        self.channel = 1
        """The channel that the present command is about."""
        self.asker = Link(self)
        self._registers = {"ESR": 128, "ESE": 0, "SRE": 0}
        self.plug_in()
        self.reset()

    def plug_in(self) -> None:
        """Take up the terminals, and whatever else outlasts `*RST`."""

    def default_channel(self) -> int:
        return 1

    def change(self, name: str, value: Any) -> None:
        """Take a setting. Models add their couplings and their effect on the circuit."""
        self._home(name)[name] = value

    def look_up(self, name: str) -> Any:
        return self._home(name)[name]

    def reconcile(self) -> None:
        """Called before each query and after each message, for settings that are coupled."""

    def _home(self, name: str) -> dict[str, Any]:
        return self.state if name in self.state else self.channel_states[self.channel]

    def show(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, bool):
            return self.flag_words[value]
        return format(value, self.whole_format if isinstance(value, int) else self.number_format)

    def show_all(self, values: Iterable[Any]) -> str:
        return ",".join(map(self.show, values))

    def log(self, error: ScpiError) -> None:
        self._registers["ESR"] |= {1: 32, 2: 16}.get(-error.code // 100, 8)
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def reading_time(self, message: str) -> float:
        return costs.VISA_WRITE * (self.present_slowness - 1)

    def obey(self, message: str, link: Link) -> Work:
        self.asker = link
        headers, replies, end = _headers(type(self)), [], "\n"
        for unit in units(message):
            try:
                target, suffix = headers.find(unit.header)
                if suffix is not None and not 1 <= suffix <= self.channels:
                    raise ScpiError(-114)
                if unit.header[-1] == "?":
                    self.reconcile()
                self.channel = suffix or self.default_channel()
                reply, cost = self._execute(target, unit)
                if isinstance(reply, GeneratorType):
                    reply = yield from reply
                if cost:
                    yield cost
            except ScpiError as error:
                self.log(error)
                # After a command that it cannot parse, an instrument drops the rest.
                if -200 < error.code < 0:
                    break
            else:
                if reply is not None:
                    replies.append(self.show(reply))
                    end = "" if isinstance(reply, Unterminated) else "\n"
        self.reconcile()
        if replies:
            link.reply((";".join(replies) + end).encode("latin-1"))

    def _execute(self, target: Setting | _Handler, unit: MessageUnit) -> tuple[Any, float]:
        arguments = unit.arguments
        if isinstance(target, _Handler):
            if not target.least <= len(arguments) <= target.most:
                raise ScpiError(-109 if len(arguments) < target.least else -108)
            return getattr(self, target.method)(*target.bound, *arguments), target.cost
        if len(arguments) > 1:
            raise ScpiError(-108)
        if unit.header[-1] == "?":
            return self._query(target, arguments), 0.0
        if not arguments:
            raise ScpiError(-109)
        self.change(target.name, target.kind.parse(arguments[0], target.default))
        return None, self.setting_cost if target.cost is None else target.cost

    def _query(self, setting: Setting, arguments: tuple[str, ...]) -> Any:
        kind = setting.kind
        if arguments and not (isinstance(kind, Number) and arguments[0].isalpha()):
            raise ScpiError(-108)
        extreme = arguments[0] if arguments else None
        value = kind.parse(extreme, setting.default) if extreme else self.look_up(setting.name)
        if isinstance(kind, Number):
            return value if kind.whole else float(value)
        if kind is TEXT or isinstance(kind, Function):
            return '"' + value.replace('"', '""') + '"'
        return value

    def suffer_faults(self) -> None:
        if self.faults.strikes("queued_error", self.role):
            self.log(ScpiError(-310))

    def leave_in_odd_state(self) -> None:
        for _ in self.obey(self.odd_state, Link(self)):
            pass
        self.log(ScpiError(-113))

    @command("*RST")
    def _reset_command(self) -> Work:
        self.reset()
        yield self.setting_cost or costs.METER_FUNCTION_OR_RANGE

    def reset(self) -> None:
        self.state = {s.name: s.default for s in self.settings if "#" not in s.pattern}
        each = {s.name: s.default for s in self.settings if "#" in s.pattern}
        self.channel_states = {n: dict(each) for n in range(1, self.channels + 1)}
        self.finish_reset()
        self.drive()

    def finish_reset(self) -> None:
        """Reset what is not a plain setting."""

    @command("*IDN?")
    def _identify(self) -> str:
        return self.identity.format(f"SIMULATED-{self.role.upper()}")

    @command("*OPT?")
    def _options(self) -> str:
        return self.options

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors.clear()
        self._registers["ESR"] = 0

    @command("*OPC?", "1")
    @command("*TST?", "0")
    @command("SYSTem:VERSion?", "1999.0")
    @command("*WAI", None)
    @command("STATus:PRESet", None)
    def always(self, reply: str | None) -> str | None:
        """For commands with a fixed reply, or with nothing to act on in a simulation."""
        return reply

    @command("*OPC")
    def _note_complete(self) -> None:
        self._registers["ESR"] |= 1

    @command("*ESE", "ESE")
    @command("*SRE", "SRE")
    def _enable(self, register: str, mask: str) -> None:
        self._registers[register] = _BYTE.parse(mask)

    @command("*ESE?", "ESE")
    @command("*SRE?", "SRE")
    @command("*ESR?", "ESR")
    def _read_register(self, register: str) -> int:
        value = self._registers[register]
        if register == "ESR":
            self._registers[register] = 0
        return value

    @command("*STB?")
    def _status_byte(self) -> int:
        status = 4 * bool(self.errors) + 32 * bool(self._registers["ESR"] & self._registers["ESE"])
        return status + 64 * bool(status & self._registers["SRE"])

    @command("SYSTem:ERRor[:NEXT]?")
    def _next_error(self) -> str:
        if not self.errors:
            return self.no_error
        error = self.errors.popleft()
        return self.error_format.format(error.code, error.text)


class Unterminated(str):
    """A reply that is sent without its line feed."""
