"""The operator's loop, with no front in it. docs/operator.md describes its behaviour."""

__all__: list[str] = []
