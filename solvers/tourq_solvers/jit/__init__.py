"""How kernels are compiled and cached, and the small tools that they share."""
