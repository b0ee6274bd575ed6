"""Newton's method on the ties: contract the tied vertices, solve, route the flows, and split where they jam.

`wiring` turns the terms into a `network`, and `rounds` is the method. It rests on `groups`, on `routing`,
and on `linear_system` with its `preconditioner`.
"""
