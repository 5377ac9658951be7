"""Fitting sets of measured data, by Gauss-Newton steps on simulated predictions."""
