"""A row's conditions, moved to a point of a sweep."""

from station.engine import Corner


def varied(at: Corner, **conditions: float) -> Corner:
    return Corner({**at.conditions, **conditions}, at.background)
