"""The C++ kernels for CPUs, and their binding to JAX."""
