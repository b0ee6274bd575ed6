"""Projections of eight components at once, one a vector lane.

`packing` finds components that share no vertex. `cardinality` projects small cardinality cuts. The rest
serve edges and hyperedges: `layout` gives each pin a slot, `sweep` projects, `working_set` keeps long
hyperedges short, `flows`, `gap` and `transfer` read the result, and `sweeper` is what the solver sees.
"""
