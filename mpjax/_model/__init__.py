"""The Hamiltonian, its ordering pattern, and its layout for the kernels."""
