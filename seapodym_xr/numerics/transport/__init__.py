"""Operators that move fish between cells and cohorts, each with its adjoint.

`mesh` lists the sea cells and the lines that they form. On it, the transport step is built up in this order: `upwind`
and `adi` have the rates across faces, `traversal` the order in which a line is visited, `factors` and `sweeps` the
tridiagonal solves, `rings` their correction for lines that go round the globe, and `rounds` the whole step. `operator`
offers that step to laws, and `gufunc` to users. `stability` tells when it goes negative. `shared_rounds` takes
many right-hand sides through one factorisation, and `tracers` puts that on the tape.

The others stand alone: `faces` (gradients), `ageing` and `growth` (from cohort to cohort), `sampling` (sums over sets
of cells) and `unpacking` (from cells back to maps).
"""
