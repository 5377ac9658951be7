"""Plots. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

Further keywords go to Matplotlib. Labels are shown as typed, never as mathematics.
"""

from mpjax.plot._convergence import convergence, crossing
from mpjax.plot._distributions import cloud, directions, histogram, qq
from mpjax.plot._estimates import curve, diagram

__all__ = ["cloud", "convergence", "crossing", "curve", "diagram", "directions", "histogram", "qq"]
