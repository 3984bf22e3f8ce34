"""Vector lanes, the kernel cache, and the threads that call kernels."""
