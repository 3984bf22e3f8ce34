"""The tape of the reverse pass, and its checkpoints.

`tape` has the `Value` that operations take and give, and the `Tape` on which each records its reverse step.
`checkpoints` runs many time steps on a tape, and repeats some of them later if their states do not all fit in memory.
"""
