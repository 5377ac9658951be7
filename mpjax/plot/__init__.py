"""Plots. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

Further keywords go to Matplotlib. Labels are shown as typed, never as mathematics.
"""

from mpjax.plot._distributions import cloud, directions, histogram, qq
from mpjax.plot._thermodynamics import convergence, crossing, curve

__all__ = ["cloud", "convergence", "crossing", "curve", "directions", "histogram", "qq"]
