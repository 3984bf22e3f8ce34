"""Vector lanes, the kernel cache, and the threads that call kernels.

To write a kernel: `cache` compiles it and keeps it on disk, `lanes` gives it vectors of four cohorts, and
`vector_math` has the LLVM instructions behind those. `copying` holds the simplest kernels.

To run kernels: an operator (see `operators`) lists its calls, `call_tables` writes them down as machine words, and
`threads` makes them without Python, using the atomic operations in `machine`.
"""
