"""The LX1691's plan, with the two 25 °C rows that only the Chinese datasheet has."""

from .lx1691 import plan_with

plan = plan_with("brite_out_max_25c", "reverse_brite_out_max_25c")
