"""From laws to compiled time steps, and their derivatives.

`laws` joins functions by name, and `functions` has small ones for use inside them. `symbolic` traces laws into an
`expression` graph. `schedule` cuts the graph into loops, and `stages` compiles each with `fusion`, and its reverse with
`derivative` too. `program` runs the result as one operation on the tape, in the arrays of a `workspace`.

`formula` evaluates a small graph with NumPy instead.
"""
