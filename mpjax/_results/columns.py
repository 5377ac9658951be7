"""A result as columns of single numbers, for tables and plots."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from mpjax import _checks
from mpjax._measurements.samples import OWN
from mpjax._results.data import ResultData
from mpjax._results.verdict import failed
from mpjax._units import with_unit
from mpjax.stats import Estimate


class Column(NamedTuple):
    name: str
    label: str
    unit: str
    estimate: Estimate  # in the conditions' shape
    failed: np.ndarray  # where it is not equilibrated

    @property
    def heading(self) -> str:
        return with_unit(self.label, self.unit)


def scalars(result: ResultData) -> list[Column]:
    """Every estimate that is one number at each condition."""
    conditions, columns = result._conditions, []
    for name, quantity in result._quantities.items():
        estimate = None if quantity.axis else result._estimate(name)
        if estimate is not None and np.shape(estimate.value) == conditions.shape:
            unit = quantity.unit_for(conditions)
            columns.append(
                Column(name, quantity.label, unit, estimate, failed(result.equilibrated))
            )
    return columns


def signed(result: ResultData, components: list[int] | None = None) -> list[Column]:
    """Those components, or all, of each quantity that follows the direction of M."""
    letters, columns = result.model._space.axes, []
    for name in _signed_names(result):
        quantity = result._quantities[name]
        for component in range(len(letters)) if components is None else components:
            letter = letters[component]
            column = Column(
                name=f"{name}_{letter}" if letter else name,
                label=f"{quantity.label} {letter}".strip(),
                unit=quantity.unit_for(result._conditions),
                estimate=result._estimate(name)[..., component],
                failed=failed(result.equilibrated) | failed(result._direction_equilibrated),
            )
            columns.append(column)
    return columns


def _signed_names(result: ResultData) -> list[str]:
    return [
        name
        for name, quantity in result._quantities.items()
        if quantity.follows_direction and result._estimate(name) is not None
    ]


def named(result: ResultData, name: str) -> Column:
    """A signed quantity without a component's letter means that along the field, or the last."""
    found = {each.name.removeprefix(OWN): each for each in reversed(scalars(result))}
    found |= {each.name: each for each in signed(result)}
    main = (field_components(result) or [result.model.components - 1])[-1]
    vectors = _signed_names(result)
    found = dict(zip(vectors, signed(result, [main]), strict=True)) | found
    return found[_checks.choice("quantity", name, found)]


def field_components(result: ResultData) -> list[int]:
    """The components in which some model has a field."""
    count = result.model.components
    has = [np.reshape(model.field, (-1, count)).any(axis=0) for model in result._conditions.models]
    return np.flatnonzero(np.any(has, axis=0)).tolist()


def shown(result: ResultData) -> list[Column]:
    """For people: no order parameter where that is |M|, and signed M only along a field."""
    kinds = set(result.parameters["order"].split(" and "))
    uniform = kinds <= {"ferromagnet", "frustrated", "unknown"}
    kept = [each for each in scalars(result) if not (uniform and each.name == "order_parameter")]
    return kept + signed(result, field_components(result))


def exports_direction(result: ResultData) -> bool:
    """Whether CSV and JSON have the signed quantities, which without a field are seldom wanted."""
    return bool(result._conditions.axes or field_components(result))


def error_name(name: str, taken: Container[str]) -> str:
    """NAME_error, lengthened if an observable has that name itself."""
    candidate = f"{name}_error"
    while candidate in taken:
        candidate += "_"
    return candidate
