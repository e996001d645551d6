"""Limit files: what each part must meet, and how a value is judged."""
