"""Sweeps for `station characterize`: one optional file for each plan, under the plan's name."""
