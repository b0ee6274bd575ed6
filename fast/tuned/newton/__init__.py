"""The methods on the network: Newton steps that move values any distance, where the sweeps are slow.

`reductions` turns the terms into a `network`, and `method` has what the three methods share.

- `graph` solves a graph of quadratic edges, through `linear_system` and its `preconditioner`.
- `active_set` does the same on `groups` of tied nodes, which it splits by the maximum flow of `routing`.
- `interior_point` serves where `elimination` is cheap.
"""
