"""The problem model and the Numba kernels, which do no I/O."""
