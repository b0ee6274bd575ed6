"""`method="auto"` at its plainest. It is not in the paper, and Theorem 4.4 does not cover it.

`solver` is the outer loop and `sweeps` its first half, with `lines` for total variation. The second is
`newton`, on the `network` of the problem, with the maximum flow of `routing`.
"""
