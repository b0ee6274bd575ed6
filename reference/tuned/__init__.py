"""`method="auto"` at its plainest. It is not in the paper, and Theorem 4.4 does not cover it.

`solver` is the outer loop and `sweeps` its first half, with `lines` for total variation. The second is
`newton`, on the `network` of the problem, with the maximum flow of `routing`.

It is a simpler relative of `fast/tuned/`: each step computes the same thing, but the two take different
courses. It leaves out

- tiles, working sets, inexact projections, and the polishing of x before a certificate;
- the adaptation of the proximal weights and of the relaxation, which here are set once;
- the estimates that time certificates and Newton's method, which here follow a fixed schedule;
- the ratio test, conjugate gradients and push-relabel. Its Newton steps are dense, and for small problems
only.
"""
