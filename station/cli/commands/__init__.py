"""One module for each group of commands. Import heavy libraries inside the command."""
