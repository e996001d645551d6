"""One line of the doctor's report."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Check:
    subject: str
    status: Literal["ok", "note", "problem"]
    detail: str
    mend: str = ""
