"""What is measured. Each quantity has what is recorded for it, its estimator, label and unit."""

from mpjax._measurements.correlation_length import CorrelationLength
from mpjax._measurements.energy import Energy, HeatCapacity
from mpjax._measurements.magnetization import (
    Magnetization,
    MagnetizationVector,
    UniformSusceptibility,
)
from mpjax._measurements.moment import MolarSusceptibility, Moment, MomentVector
from mpjax._measurements.order_parameter import Binder, OrderParameter, Susceptibility
from mpjax._measurements.overlap import OverlapBinder, OverlapCorrelationLength, OverlapSquared
from mpjax._measurements.quantity import Quantity
from mpjax._measurements.sublattices import SublatticeMagnetization

# Checkpoints hold records in this order, so a new quantity goes last.
_ALL = (
    Energy(),
    Magnetization(),
    OrderParameter(),
    Susceptibility(),
    HeatCapacity(),
    Binder(),
    SublatticeMagnetization(),
    CorrelationLength(),
    MagnetizationVector(),
    UniformSusceptibility(),
    Moment(),
    MomentVector(),
    OverlapSquared(),
    OverlapBinder(),
    OverlapCorrelationLength(),
    MolarSusceptibility(),
)
BUILT_IN: dict[str, Quantity] = {quantity.name: quantity for quantity in _ALL}
