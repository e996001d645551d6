"""Which parts a workspace can test. Listing reads only each file's head, and needs no pydantic."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from station.errors import FileProblem, Refused
from station.spec.extending import read_limit_tree
from station.spec.model import LIMIT_FORMAT, PartSpec
from station.text.suggest import did_you_mean
from station.text.units import parse_quantity
from station.text.yamltree import Node, Tree, read_tree
from station.workspace import Workspace

_HEAD = ("format", "description", "datasheet", "revision", "parts")


@dataclass(frozen=True, slots=True, kw_only=True)
class PartListing:
    part: str
    aliases: tuple[str, ...]
    description: str
    datasheet: str
    revision: str
    ambient: tuple[float, float]
    device: str
    path: Path
    line: int

    def as_json(self) -> dict[str, Any]:
        return {
            "part": self.part,
            "aliases": list(self.aliases),
            "description": self.description,
            "datasheet": self.datasheet,
            "revision": self.revision,
            "ambient": list(self.ambient),
            "device": self.device or None,
            "file": str(self.path),
        }


def list_parts(workspace: Workspace) -> list[PartListing]:
    listings = [listing for path in workspace.limit_files() for listing in _read_head(path)]
    _by_name(listings)
    return sorted(listings, key=lambda listing: listing.part)


def load_part(workspace: Workspace, name: str) -> PartSpec:
    """The limits of a part number or one of its aliases, in any case."""
    listings = list_parts(workspace)
    listing = _by_name(listings).get(_fold(name))
    if listing is None:
        parts = [each.part for each in listings]
        family = [part for part in parts if name.strip() and _fold(part).startswith(_fold(name))]
        hint = f"; did you mean {' or '.join(family)}?" if family else did_you_mean(name, parts)
        raise Refused(f"unknown part {name!r}{hint}")
    return next(spec for spec in load_limit_file(listing.path) if spec.part == listing.part)


def load_limit_file(path: Path) -> list[PartSpec]:
    """Every part of one file, fully checked."""
    from station.spec.resolve import resolve_file

    specs = resolve_file(path)
    _by_name(_read_head(path))
    return specs


def _fold(name: str) -> str:
    # Part numbers pasted from a datasheet come with typographic dashes.
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return name.translate(str.maketrans("‐–−", "---"))


def _by_name(listings: Iterable[PartListing]) -> dict[str, PartListing]:
    owners: dict[str, PartListing] = {}
    for listing in listings:
        for name in (listing.part, *listing.aliases):
            first = owners.setdefault(_fold(name), listing)
            if first is not listing:
                cause = f"duplicate part {name}, also defined at {first.path}:{first.line}"
                raise FileProblem(listing.path, listing.line, cause)
    return owners


def _read_head(path: Path) -> list[PartListing]:
    tree = read_tree(path, LIMIT_FORMAT, until=_HEAD)
    entries = tree.find("parts")[0].children.values()
    if "extends" in tree.root.children or any("like" in entry.children for entry in entries):
        tree = read_limit_tree(path)
    try:
        return [_listing(tree, part) for part in _parts(tree)]
    except (KeyError, ValueError):
        # The full check names the line and the cause.
        from station.spec.resolve import resolve_file

        resolve_file(path)
        raise tree.problem("the list of parts cannot be read", "parts") from None


def _parts(tree: Tree) -> list[str]:
    parts = tree.root.children["parts"]
    if parts.is_list or not parts.children:
        raise ValueError
    return list(parts.children)


def _listing(tree: Tree, part: str) -> PartListing:
    head = tree.root.children
    entry = head["parts"].children[part].children
    if not part or part != part.strip() or not part.isprintable():
        raise tree.problem(f"{part!r} cannot be a part number", "parts", part)
    coldest, hottest = (parse_quantity(text, "°C")[0] for text in _texts(entry["ambient"]))
    return PartListing(
        part=part,
        aliases=_texts(entry["aliases"]) if "aliases" in entry else (),
        description=_text(entry.get("description")) or _text(head.get("description")),
        datasheet=_text(head.get("datasheet")),
        revision=_text(head["revision"]),
        ambient=(coldest, hottest),
        device=_text(entry.get("device")),
        path=tree.path,
        line=tree.line("parts", part),
    )


def _text(node: Node | None) -> str:
    if node is None:
        return ""
    if node.text is None:
        raise ValueError
    return node.text


def _texts(node: Node) -> tuple[str, ...]:
    if not node.is_list:
        raise ValueError
    return tuple(map(_text, node.children.values()))
