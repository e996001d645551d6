"""Text as people write and read it: files, YAML, quantities and their units."""
