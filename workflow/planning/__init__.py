"""How a design behaves, and which design to choose."""
