"""Updates that users write."""

import dataclasses
import hashlib
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._model.model import Model
from mpjax._updates.base import Ensemble, Update, to_components
from mpjax._updates.local import none_accepted
from mpjax._updates.random import Key
from mpjax._updates.spin import Vector


class Custom(Update):
    """Wraps anything with a pure `sweep(key, model, spins, temperature)`, or such a function.

    Wrappers are never equal, so an object that changed between runs is compiled afresh.
    """

    def __init__(self, update: Any) -> None:
        self.update = update
        self.function = getattr(update, "sweep", update)

    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array
    ) -> tuple[Vector, jax.Array]:
        layout = ensemble.tables.layout
        swept = jax.vmap(self.function, (0, None, -1, 0), -1)(
            key.to_jax(),
            ensemble.model,
            jnp.stack(spins, axis=1)[layout.rank],
            ensemble.temperature,
        )
        return to_components(swept.astype(jnp.float32)[layout.order]), none_accepted(spins)

    def _check(self, model: Model) -> None:
        spins = jax.ShapeDtypeStruct((model.lattice.sites, model.components), jnp.float32)
        swept = jax.eval_shape(self.function, jax.random.key(0), model, spins, jnp.float32(1))
        if getattr(swept, "shape", None) != spins.shape:
            raise ValueError(
                f"The update {self} must return spins of shape {spins.shape}, but returns {swept}."
            )

    def __repr__(self) -> str:
        """A name and settings that stay the same from one process to the next."""
        if hasattr(self.update, "__qualname__"):
            return str(self.update.__qualname__)
        settings = getattr(self.update, "__dict__", {})
        if dataclasses.is_dataclass(self.update):
            settings = {
                f.name: getattr(self.update, f.name) for f in dataclasses.fields(self.update)
            }
        shown = ", ".join(f"{name}={_stable(value)}" for name, value in settings.items())
        return f"{type(self.update).__qualname__}({shown})"


def as_update(update: Any) -> Update:
    if isinstance(update, type):
        raise TypeError(f"update must be an instance: write {update.__name__}(), with brackets.")
    if isinstance(update, Update) and type(update).sweep is Update.sweep:
        return update
    if not callable(getattr(update, "sweep", update)):
        raise TypeError(
            "update must be one such as mpjax.Metropolis(), or have a method "
            f"sweep(key, model, spins, temperature), but is {update!r:.80}."
        )
    return Custom(update)


def _stable(value: Any) -> str:
    if isinstance(value, np.ndarray | jax.Array):
        return f"array {hashlib.sha256(np.asarray(value).tobytes()).hexdigest()[:12]}"
    return type(value).__qualname__ if " at 0x" in repr(value) else repr(value)
