"""Where a database is, and how to name it without its password."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from station.errors import Refused

_URL = re.compile(r"([A-Za-z][\w+]+):/")
_EXPECTED = "give a file's path or postgresql://USER@HOST[:PORT]/DATABASE"


@dataclass(frozen=True, slots=True)
class Address:
    name: str
    """Safe to show and to store."""
    path: Path | None = None
    url: sa.URL | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, path_or_url: str | Path) -> "Address":
        # A text that is not understood is never echoed: it may hold a password.
        text = str(path_or_url)
        found = _URL.match(text.strip())
        if found is None:
            if re.search(r"://|password\s*=|:[^/\\]*@", text, re.IGNORECASE):
                raise Refused(f"the database's address is not understood: {_EXPECTED}")
            return cls._file(text)
        scheme = found[1].lower().partition("+")[0]
        if scheme == "sqlite" and text.startswith("sqlite:///"):
            return cls._file(text.removeprefix("sqlite:///"))
        if scheme not in ("postgresql", "postgres"):
            raise Refused(f"{scheme} databases are not supported: {_EXPECTED}")
        return cls._server(text.strip())

    @classmethod
    def _file(cls, text: str) -> "Address":
        if not text.strip() or text == ":memory:" or "\0" in text:
            raise Refused(f"the results database needs a name: {_EXPECTED}")
        try:
            return cls(text, path=Path(text).expanduser().resolve())
        except (OSError, RuntimeError) as error:
            raise Refused(f"{text}: {error}") from None

    @classmethod
    def _server(cls, text: str) -> "Address":
        unclear = Refused(
            f"the database's URL is not understood: {_EXPECTED}, with the password in PGPASSWORD"
        )
        try:
            url = sa.make_url(text)
        except (sa.exc.ArgumentError, ValueError):
            raise unclear from None
        # An unescaped @ in a password would spill the rest of it into the host's name.
        if text.count("@") > 1 or ("@" in text and not url.username):
            raise unclear
        if "@" in text and re.search(r"\?.*password=.*@", text, re.IGNORECASE):
            raise unclear
        if re.search(r"password\s*=", url.database or "", re.IGNORECASE):
            raise unclear
        shown = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        return cls(shown.render_as_string(), url=url.set(drivername="postgresql+psycopg"))
