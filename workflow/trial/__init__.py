"""A trial: its events, the state folded from them, and the commands that make them. No storage and no files."""
