"""From columns or text to a Hypergraph: a module a format, and `shapes.py`, which chooses among them."""
