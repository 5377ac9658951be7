"""Pure functions from curves to the transition of the infinite lattice."""
