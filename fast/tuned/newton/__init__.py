"""Newton's method on the ties: contract them, solve, route the flows, and split at minimum cuts.

`reductions` turns the terms into a `network`, and `rounds` is the method. It rests on `groups`, on `routing`,
and on `linear_system` with its `preconditioner`.
"""
