"""Magnetic neutron scattering, from the mean correlations of the moments."""
