"""The problem model and the Numba kernels: arrays in, arrays out, no I/O."""
