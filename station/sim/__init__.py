"""The simulated bench. It sits behind the wire and never reads a limit file."""
