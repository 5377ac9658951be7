"""Spins in real time: trajectories, and the spectra that they give."""
