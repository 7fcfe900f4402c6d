"""Loading and compiling the kernels that tasks need."""
