"""The fingerprints of all the code that a user gives to a run or a study."""

from collections.abc import Mapping

import jax
import numpy as np

from mpjax._measurements.own import OwnQuantity
from mpjax._model import fingerprints
from mpjax._model.conditions import Conditions
from mpjax._model.fingerprints import Fingerprints
from mpjax._model.model import Model
from mpjax._model.tables import energy_scale
from mpjax._promotion import usual_promotion
from mpjax._random import jax_key
from mpjax._updates.base import Update
from mpjax._updates.custom import Custom

_TEMPERATURES = (0.3, 1, 3, 30)  # in units of the model's largest parameter


def of_run(
    conditions: Conditions, update: Update, observables: Mapping[str, OwnQuantity]
) -> Fingerprints:
    """Terms are left out, since a run's files hold the model with their summaries."""
    found = {
        f"the observable {key!r}": fingerprints.of_function(own.record, conditions.models)
        for key, own in observables.items()
        if not own.is_built_in
    }
    if parts := [part for part, _ in update._parts if isinstance(part, Custom)]:
        model = conditions.models[0]
        found[fingerprints.UPDATE] = np.concatenate([_of_update(part, model) for part in parts])
    if conditions.disorder:
        found["the disorder"] = conditions.disorder._fingerprint
    return found


def of_study(
    conditions: Conditions, update: Update, observables: Mapping[str, OwnQuantity]
) -> Fingerprints:
    found = of_run(conditions, update, observables)
    if conditions.models[0].terms:
        found["the model's energy"] = fingerprints.of_function(Model.energy, conditions.models)
    return found


def _of_update(update: Custom, model: Model) -> np.ndarray:
    """Of how far it moves fixed spins, with fixed keys."""
    sweep = jax.jit(lambda *arguments: update.function(*arguments))
    temperatures = np.array(_TEMPERATURES, np.float32) * float(
        energy_scale(model) / model.boltzmann
    )
    with usual_promotion(), jax.default_matmul_precision("highest"):
        return fingerprints.of_values(
            sweep(jax_key(number), model, spins, temperatures[number % len(_TEMPERATURES)]) - spins
            for number, spins in enumerate(fingerprints.states(model))
        )
