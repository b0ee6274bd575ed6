"""`Hypergraph`, and how one is made from names, tables, points and other libraries' objects."""
