"""Plots. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

Further keywords go to Matplotlib. Labels are shown as typed, never as mathematics.
"""

from mpjax.plot._convergence import convergence, crossing
from mpjax.plot._distributions import cloud, directions, histogram, qq
from mpjax.plot._dynamics import spectrum
from mpjax.plot._estimates import curve, diagram
from mpjax.plot._patterns import pattern
from mpjax.plot._reciprocal import structure_factor
from mpjax.plot._spins import animation, spins

__all__ = [
    "animation",
    "cloud",
    "convergence",
    "crossing",
    "curve",
    "diagram",
    "directions",
    "histogram",
    "pattern",
    "qq",
    "spectrum",
    "spins",
    "structure_factor",
]
