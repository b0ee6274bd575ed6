"""A module for each shape of hypergraph file. `_files/shapes.py` chooses among them."""
