"""Users' files in. One path serves `record` and `replay`: bytes, then a grid, its columns, its entries."""
