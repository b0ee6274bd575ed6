"""The front functions `solve`, `solve_many` and `minimize_set`, and what they share."""
