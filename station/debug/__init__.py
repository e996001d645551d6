"""The bench in an engineer's hands: for the console, and for tests of a user's own."""
