"""`fit`: its arguments, and its checkpoint."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from mpjax import _checks
from mpjax._backends.base import Observable
from mpjax._backends.choice import checked_name
from mpjax._files import FilePath
from mpjax._model import fingerprints, storage
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model, checked
from mpjax._promotion import usual_promotion
from mpjax._random import seed_of
from mpjax._results.doubts import EquilibriumWarning
from mpjax._running import own_code
from mpjax._running.arguments import sampling_update
from mpjax._running.checkpoint import Store
from mpjax._running.devices import default_device
from mpjax._running.session import Session
from mpjax._studies.fitting.descent import FIT, FitRequest
from mpjax._studies.fitting.fitter import Fitter
from mpjax._studies.fitting.objectives import Curves, Likelihood, ModelOf
from mpjax._studies.fitting.outcome import Fit
from mpjax._studies.sweeper import Sweeper
from mpjax._updates import catalogue


@usual_promotion()
def fit(
    key: Any,
    model_of: Callable[[Any], Model],
    parameters: Any,
    temperature: Any,
    *,
    observable: Observable | None = None,
    values: Any = None,
    errors: Any = None,
    configurations: Any = None,
    optimizer: Any = None,
    steps: int = 300,
    paths: int = 1024,
    sweeps: int = 200,
    interval: int = 10,
    update: Any = None,
    backend: str = "auto",
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> Fit:
    """Fit `model_of(parameters)` to curves, or to spin configurations by maximum likelihood.

    The optimizer's last third of steps is averaged. Newton steps on fresh paths, measured `steps`
    times, then finish the fit and give its errors. Raises `DivergenceError` if the fit runs away.

    Args:
        key: A JAX key, or an integer seed.
        model_of: A JAX function from parameters to a model.
        parameters: The first guess, as any pytree of numbers.
        temperature: At which the data were taken: a number or an array.
        observable, values, errors: Curves: `values` are measured means of `observable(model,
            spins)`, in the temperature's shape and then the observable's, with standard `errors`.
        configurations: Or independent unit spins, in the temperature's shape and then
            (count, sites, components).
        optimizer: Any Optax optimizer. By default Adam, with a rate that decays from 0.05.
        steps: Of the optimizer.
        paths: At each temperature.
        sweeps: To equilibrate fresh paths.
        interval: Sweeps between steps.
        update, backend, checkpoint, checkpoint_every, progress: As for `simulate`.

    Returns:
        A `Fit`, with the parameters and their errors.

    Example:
        >>> ring = mpjax.lattice.chain(16)
        >>> found = mpjax.fit(
        ...     0, lambda J: mpjax.ising(ring, J), 0.5, [2.0, 3.0], steps=60,
        ...     observable=lambda model, spins: jnp.mean(spins[1:] * spins[:-1]),
        ...     values=np.tanh([1 / 2, 1 / 3]), errors=0.003,
        ... )
        >>> round(float(found.parameters), 1)
        1.0
    """
    import optax

    seed, T = seed_of(key), _checks.positive("temperature", temperature)
    steps = _checks.whole_number("steps", steps, 1)
    interval = _checks.whole_number("interval", interval, 1)
    paths = _checks.whole_number("paths", paths, 16)
    sweeps = _checks.whole_number("sweeps", sweeps, 0)
    checked_name(backend)
    guess = jax.tree.map(lambda leaf: jnp.asarray(_checks.finite("parameters", leaf)), parameters)
    flat, unflatten = ravel_pytree(guess)
    if not flat.size or not callable(model_of):
        raise ValueError(
            "fit needs a function from parameters to a model, and a first guess of them."
        )

    model_at = _on_one_lattice(lambda at: checked(model_of(unflatten(at))), flat)
    model = model_at(flat)
    curves = [each is not None for each in (observable, values, errors)]
    objective: Curves | Likelihood
    if observable is not None and all(curves) and configurations is None:
        objective = Curves(model_at, flat, T, observable, values, errors)
    elif configurations is not None and not any(curves):
        objective = Likelihood(model_at, flat, T, configurations)
    else:
        raise ValueError("Give either observable, values and errors, or configurations.")
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.05, steps, 0.02), b1=0.8, b2=0.9)
    if not isinstance(optimizer, optax.GradientTransformation):
        raise TypeError(
            f"optimizer must be from Optax, like optax.adam(0.01), but is {optimizer!r:.80}."
        )

    chosen = sampling_update(update, model)
    own_checkpoint = (
        None if checkpoint is None else Store(checkpoint).of_process(jax.process_index())
    )
    session = Session(FIT, default_device(), own_checkpoint, checkpoint_every, progress)
    backend = session.backend(backend, chosen, model)
    sweeper = Sweeper.of(chosen, backend, model, streams=session.streams)
    fitter = Fitter(seed, objective, sweeper, session, unflatten, paths, sweeps, interval)
    request = FitRequest(
        seed=seed,
        temperature=T,
        first_model=storage.digest(model),
        first_guess=np.asarray(flat),
        data=storage.fingerprint(objective.data),
        optimizer_shapes=[list(np.shape(leaf)) for leaf in jax.tree.leaves(optimizer.init(guess))],
        update=catalogue.describe(chosen),
        paths=paths,
        sweeps=sweeps,
        interval=interval,
        backend=backend,
        streams=session.streams,
    )

    def whole_request() -> FitRequest:
        def slopes(_: Model, spins: jax.Array) -> jax.Array:
            return jax.grad(lambda at: model_at(at).energy(spins))(flat)

        found = own_code.of_study(Conditions(model, T), chosen, {})
        found["model_of"] = fingerprints.of_function(slopes, [model])
        if observable is not None:
            found["the observable"] = fingerprints.of_function(observable, [model])
        return dataclasses.replace(request, fingerprints=found)

    with session.running(whole_request):
        centre, loss = fitter.descend(flat, optax.with_extra_args_support(optimizer), steps)
        result = fitter.finish(centre, loss)
    for note in result.notes:
        warnings.warn(
            note, EquilibriumWarning if "equilibrated" in note else RuntimeWarning, stacklevel=3
        )
    return result


def _on_one_lattice(model_at: ModelOf, guess: jax.Array) -> ModelOf:
    """A material drops the bonds of a plain zero, and keeps those of a traced one."""
    if model_at(guess).lattice == jax.eval_shape(model_at, guess).lattice:
        return model_at
    traced = jax.jit(model_at)
    return lambda at: checked(traced(at))
