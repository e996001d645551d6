from tests.shift.shifts import short_plans, start, store  # noqa: F401
