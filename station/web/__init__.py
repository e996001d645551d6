"""The pages and JSON routes of `station serve`. docs/api.md describes the routes."""

__all__: list[str] = []
