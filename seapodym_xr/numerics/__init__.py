"""The engine: law compiler, transport, reverse pass. It knows nothing of fish, files or labels.

Each subpackage imports only from those after it in this list:

- `transport` has the operators that move amounts between cells and cohorts.
- `compiler` turns laws into compiled time steps, and their derivatives.
- `runtime` compiles kernels and calls them on several threads.
- `autodiff` records a run and plays it backwards.

Some words are used throughout:

- A *cell* is a sea cell. Land is not stored.
- A *block* is four cohorts that are worked on as one vector, and a *lane* is one cohort's place in it.
- A *field* varies by cell and cohort. Its shape is (block, cell, lane), or (cell, lane) for one block.
- The *adjoint* of x, written ``x_bar``, is the derivative of the cost with respect to x.
- A *seed* is the adjoint of an operation's result, from which its reverse step starts.
"""
