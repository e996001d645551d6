from tests.shift.shifts import short_plans, start, store  # noqa: F401
from tests.store.schema_1 import bare, old  # noqa: F401
