"""The tuned solver for quadratic edges and hyperedges, which projects eight pins an instruction.

`layout` packs the hyperedges into tiles, `sweep` projects them, `working_set` keeps long ones short,
`polish` and `gap` turn the state into a certificate, and `solver` decides when each of them runs.
"""
