"""Reads docs/new-part.md as a list of things to do."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
_BLOCK = re.compile(
    r"(?:^Save this as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL
)


def blocks(page="new-part.md"):
    """Each fenced block: the file to save it as (or ""), its language and its text."""
    return _BLOCK.findall((DOCS / page).read_text(encoding="utf-8"))


def save(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def save_workspace(folder):
    """Every file that the guide says to save: a workspace with one part, which tests quickly."""
    for name, _, text in blocks():
        if name:
            save(folder / name, text)
