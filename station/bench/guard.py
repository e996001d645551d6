"""Refuses any stimulus beyond the part's absolute maximum ratings."""

from collections.abc import Mapping
from typing import NamedTuple

from station.errors import RatingExceeded
from station.spec.model import PartSpec, PinRating
from station.text.display import quantity


class Span(NamedTuple):
    """The extremes that a source may put on a pin, its own error included."""

    low: float
    high: float
    max_amps: float | None = None


OFF = Span(0.0, 0.0)


class Guard:
    def __init__(self, spec: PartSpec) -> None:
        self._ratings = spec.pin_ratings
        self._rails = spec.rails
        named = {level.above for r in self._ratings.values() for level in (r.low, r.high)}
        feeders = {pin for pins in self._rails.values() for pin in pins}
        self.references = frozenset(pin for pin in named | feeders if pin) - set(self._rails)
        """Driven pins on which the ratings of other pins depend."""
        self._absolute = {
            pin for pin, r in self._ratings.items() if not (r.high.above or r.low.above)
        }

    def _rating(self, pin: str) -> PinRating:
        if pin not in self._ratings:
            raise RatingExceeded(f"refused to drive {pin}: the limit file gives it no rating")
        return self._ratings[pin]

    def is_relative(self, pin: str) -> bool:
        return pin not in self._absolute

    def leans_on_another(self, pin: str, span: Span) -> bool:
        """Whether this stimulus is allowed only while another pin is up."""
        ceiling = self._rating(pin).high
        return ceiling.above is not None and span.high > ceiling.offset

    def rail_under(self, pin: str, span: Span) -> str | None:
        """The part's own rail that must be up for this stimulus to be allowed, if any."""
        above = self._rating(pin).high.above
        return above if above in self._rails and self.leans_on_another(pin, span) else None

    def window(self, pin: str, driven: Mapping[str, Span]) -> tuple[float, float]:
        """What the pin may see. A rail counts as 0 V unless `driven` holds its measured level."""
        rating = self._rating(pin)
        low, high = rating.low, rating.high
        return (
            low.offset + driven.get(low.above or "", OFF).high,
            high.offset + driven.get(high.above or "", OFF).low,
        )

    def check(self, pin: str, span: Span, driven: Mapping[str, Span]) -> None:
        lowest, highest = self.window(pin, driven)
        rating = self._rating(pin)
        # Written so that NaN is refused too.
        if not lowest <= span.low <= span.high <= highest:
            worst = span.low if span.low < lowest else span.high
            relative = f" ({rating.high.above} + {rating.high.offset:g} V)" * bool(
                rating.high.above
            )
            raise RatingExceeded(
                f"refused {quantity(worst, 'V')} on {pin} (the source's error included): its "
                f"rating is {quantity(lowest, 'V')} to {quantity(highest, 'V')}{relative}"
            )
        if rating.max_amps is not None and not (span.max_amps or 0) <= rating.max_amps:
            raise RatingExceeded(
                f"refused {quantity(span.max_amps, 'A')} on {pin}: "
                f"its rating is {quantity(rating.max_amps, 'A')}"
            )

    def check_change(self, before: Mapping[str, Span], after: Mapping[str, Span]) -> None:
        """Check the whole bench as it will be, before anything is touched."""
        for pin, span in after.items():
            if before.get(pin) is span and pin in self._absolute:
                continue
            rail = self.rail_under(pin, span)
            if rail is None:
                self.check(pin, span, after)
                continue
            # The rail is measured just before the stimulus goes on; it cannot be above its feed.
            feeders = self._rails[rail]
            self.check(pin, span, {**after, rail: after.get(feeders[0], OFF)})
            for feeder in feeders:
                if pin in before and after.get(feeder, OFF).low < before.get(feeder, OFF).low:
                    raise RatingExceeded(
                        f"refused to lower {feeder} while {pin} is driven: {rail} would fall "
                        f"under it. Release {pin} first"
                    )
