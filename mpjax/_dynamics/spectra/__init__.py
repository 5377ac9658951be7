"""S(q, omega) from trajectories that start in equilibrium."""
