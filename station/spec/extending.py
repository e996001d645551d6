"""A limit file that `extends` another, read as one tree whose nodes remember their own files."""

from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from station.spec.model import LIMIT_FORMAT
from station.text.suggest import did_you_mean
from station.text.yamltree import Node, Tree, read_tree

_MERGED_BY_KEY = ("conditions", "bins", "rails", "setup")
_FOR_SOME_PARTS = ("rows", "ratings", "recommended")


def read_limit_tree(path: Path, extended_by: tuple[Path, ...] = ()) -> Tree:
    tree = read_tree(path, LIMIT_FORMAT)
    if "extends" not in tree.root.children:
        return tree
    base = read_limit_tree(_base_path(tree, extended_by), (*extended_by, path))
    for key in ("revision", "parts"):
        if key not in tree.root.children:
            raise tree.problem(f"a file that extends another needs its own {key!r}", "extends")
    parts, heirs = _parts(tree, base)
    inherited = {key: _for_heirs(base, key, heirs) for key in _FOR_SOME_PARTS}
    root = _overlaid(replace(base.root, children=base.root.children | inherited), tree.root)
    root.children |= {"parts": parts, "rows": _rows(tree, inherited["rows"])}
    if all("condition_units" in each.root.children for each in (base, tree)):
        root.children["condition_units"] = _units(base, tree)
    digest = sha256(f"{base.hash} {tree.hash}".encode()).hexdigest()
    return Tree(path, root, digest, {**base.files, **tree.files})


def _base_path(tree: Tree, extended_by: tuple[Path, ...]) -> Path:
    name, folder = tree.root.children["extends"].text or "", tree.path.parent
    beside = sorted(path.name for path in folder.glob("*.y*ml"))
    found = next((each for each in (name, f"{name}.yaml", f"{name}.yml") if each in beside), None)
    if found is None:
        cause = f"extends: there is no limit file {name!r} in this folder"
        raise tree.problem(cause + did_you_mean(name, beside), "extends")
    if folder / found in (*extended_by, tree.path):
        raise tree.problem(f"extends: {found} leads back to this file", "extends")
    return folder / found


def _is_mapping(node: Node) -> bool:
    return node.text is None and not node.is_list


def _overlaid(under: Node, over: Node) -> Node:
    """`over`'s keys replace `under`'s, and an empty one removes it."""
    if not (_is_mapping(under) and _is_mapping(over)):
        return over
    children = dict(under.children)
    for key, child in over.children.items():
        if key in children and child.value() is None:
            del children[key]
        elif key in children and key in _MERGED_BY_KEY:
            children[key] = _overlaid(children[key], child)
        else:
            children[key] = child
    return replace(over, children=children, key_lines=under.key_lines | over.key_lines)


def _as_list(like: Node, items: list[Node]) -> Node:
    return Node(like.line, like.path, children=dict(enumerate(items)), is_list=True)


def _parts(tree: Tree, base: Tree) -> tuple[Node, dict[str, list[str]]]:
    """The file's own parts, and for each part of the base those that are like it."""
    own, known = tree.root.children["parts"], base.find("parts")[0].children
    heirs: dict[str, list[str]] = {}
    entries = {}
    for name, entry in own.children.items():
        only = next(iter(known)) if len(known) == 1 else ""
        like = (entry.children["like"].text or "") if "like" in entry.children else only
        if like not in known:
            cause = f"{name} needs `like`, with one of {', '.join(known)} from {base.path.name}"
            raise tree.problem(cause, "parts", name, "like")
        heirs.setdefault(like, []).append(name)
        kept = {key: node for key, node in known[like].children.items() if key != "aliases"}
        entries[name] = merged = _overlaid(replace(known[like], children=kept), entry)
        # Every part that it descends from, nearest first.
        line = [Node(entry.line, entry.path, like, quoted=True)]
        earlier = kept["like"].children.values() if "like" in kept else ()
        merged.children["like"] = _as_list(entry, [*line, *earlier])
    return replace(own, children=entries), heirs


def _for_heirs(base: Tree, key: str, heirs: dict[str, list[str]]) -> Node:
    """The base's entries, with those for some of its parts handed to the parts like them."""
    entries, kept = base.root.children.get(key, base.root), []
    for entry in entries.children.values() if entries.is_list else ():
        if (parts := entry.children.get("parts")) is None:
            kept.append(entry)
        elif names := [n for p in parts.children.values() for n in heirs.get(p.text or "", ())]:
            listed = _as_list(parts, [Node(parts.line, parts.path, n, quoted=True) for n in names])
            kept.append(replace(entry, children=entry.children | {"parts": listed}))
    return _as_list(entries, kept)


def _rows(tree: Tree, inherited: Node) -> Node:
    own = tree.root.children.get("rows")
    if own is None or not own.is_list:
        return own or inherited
    rows, changed = list(inherited.children.values()), set()
    ids = [_id(row) for row in rows]
    for index, row in own.children.items():
        id = _id(row)
        if id not in ids:
            if id and "number" not in row.children:
                cause = f"there is no row {id!r} to change, and a new one needs a number"
                raise tree.problem(cause + did_you_mean(id, ids), "rows", index)
            rows.append(row)
            continue
        if id in changed or "parts" in row.children:
            cause = f"row {id} can be changed only once, and for every part of this file"
            raise tree.problem(cause, "rows", index)
        changed.add(id)
        for place in (place for place, each in enumerate(ids) if each == id):
            rows[place] = _overlaid(rows[place], row)
    return _as_list(own, rows)


def _id(row: Node) -> str:
    return (row.children["id"].text or "") if "id" in row.children else ""


def _units(base: Tree, tree: Tree) -> Node:
    """Each unit keeps the base's names beside the new ones."""
    under, over = (each.root.children["condition_units"] for each in (base, tree))
    merged = _overlaid(under, over)
    for unit, names in over.children.items():
        if unit in under.children and names.is_list:
            both = [*under.children[unit].children.values(), *names.children.values()]
            merged.children[unit] = _as_list(names, both)
    return merged
