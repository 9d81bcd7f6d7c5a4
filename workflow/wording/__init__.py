"""A trial in the user's terms: its status, its promise, and the story of its log."""
