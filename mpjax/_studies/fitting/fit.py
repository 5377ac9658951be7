"""`fit`: stochastic gradient steps on paths that stay alive, then Newton steps for the errors."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from mpjax import _checks
from mpjax._files import FilePath
from mpjax._model import storage
from mpjax._model.model import Model, checked
from mpjax._model.order import find_order
from mpjax._results.verdict import EquilibriumWarning, verdict
from mpjax._running.plan import Observable, sampling_update, seed_of, side_seed, start_kinds
from mpjax._running.session import Session
from mpjax._studies.fitting.objectives import Curves, Likelihood
from mpjax._studies.fitting.outcome import DivergenceError, Fit, newton
from mpjax._studies.paths import Sweeper, local_team, reduced_energy
from mpjax._updates import catalogue

_NEWTON_STEPS = 4
_CONVERGED = 9.0  # a last step of up to three errors is still in the linear range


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
        parameters: The first guess, as any pytree of numbers.
        observable, values, errors: Curves: `values` are measured means of `observable(model,
            spins)`, in the temperature's shape and then the observable's, with standard `errors`.
        configurations: Or independent unit spins, in the temperature's shape and then
            (count, sites, components).
        optimizer: Any Optax optimizer. By default Adam, with a rate that decays from 0.05.
        paths: At each temperature.
        sweeps: To equilibrate fresh paths.
        interval: Sweeps between steps.
    """
    import optax

    seed, T = seed_of(key), _checks.positive("temperature", temperature)
    steps, interval = (
        _checks.whole_number(*each, 1) for each in (("steps", steps), ("interval", interval))
    )
    paths, sweeps = (
        _checks.whole_number("paths", paths, 16),
        _checks.whole_number("sweeps", sweeps, 0),
    )
    _checks.choice("backend", backend, ("auto", "jax", "native"))
    guess = jax.tree.map(lambda leaf: jnp.asarray(_checks.finite("parameters", leaf)), parameters)
    flat, unflatten = ravel_pytree(guess)
    if not flat.size or not callable(model_of):
        raise ValueError(
            "fit needs a function from parameters to a model, and a first guess of them."
        )

    def model_at(at: jax.Array) -> Model:
        return checked(model_of(unflatten(at)))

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
    session = Session(
        local_team(), checkpoint if jax.process_index() == 0 else None, checkpoint_every, progress
    )
    sweeper = Sweeper.of(chosen, session.backend("fit", backend, chosen), model.lattice.sites)
    fitter = _Fitter(seed, objective, sweeper, session, unflatten, paths, sweeps, interval)
    request = {
        "seed": seed,
        "temperature": T,
        "first model": storage.digest(model),
        "first guess": np.asarray(flat),
        "data": storage.fingerprint(objective.data),
        "optimizer's state": [
            list(np.shape(leaf)) for leaf in jax.tree.leaves(optimizer.init(guess))
        ],
        "update": catalogue.in_words(catalogue.describe(chosen)),
        **{"paths": paths, "sweeps": sweeps, "interval": interval, "backend": sweeper.backend},
    }
    with session.running("fit", request, storage.plain_differences):
        centre, loss = fitter.descend(flat, optax.with_extra_args_support(optimizer), steps)
        result = fitter.finish(centre, loss)
    for note in result.notes:
        warnings.warn(
            note, EquilibriumWarning if "equilibrated" in note else RuntimeWarning, stacklevel=2
        )
    return result


class _Fitter:
    def __init__(
        self, seed: int, objective: Curves | Likelihood, sweeper: Sweeper, session: Session,
        unflatten: Callable[[Any], Any], paths: int, sweeps: int, interval: int,
    ) -> None:  # fmt: skip
        self.seed, self.objective, self.sweeper, self.session = seed, objective, sweeper, session
        self.unflatten, self.sweeps, self.interval = unflatten, sweeps, interval
        self.kinds = start_kinds("both", np.arange(paths))

    def descend(self, at: jax.Array, optimizer: Any, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean of the last third of the steps, and the loss at each."""
        objective, unflatten = self.objective, self.unflatten
        leaves, structure = jax.tree.flatten(optimizer.init(unflatten(at)))

        @jax.jit
        def step(number: jax.Array, at: jax.Array, leaves: list[Any], spins: jax.Array) -> Any:
            spins = self._advance(self.seed, at, spins, number)
            loss, gradient, shown = objective.step(at, spins)
            changes, state = optimizer.update(
                unflatten(gradient), structure.unflatten(leaves), unflatten(at), value=loss, grad=unflatten(gradient),
                value_fn=lambda tree: objective.loss(ravel_pytree(tree)[0], at, spins),
            )  # fmt: skip
            moved = at + ravel_pytree(changes)[0]
            return self._usable(moved), shown, moved, jax.tree.leaves(state), spins

        work = self.session.ledger.setdefault("descent", {})
        work = work or {
            "trail": np.asarray(at)[None],
            "loss": [],
            "state": leaves,
            "spins": self._fresh(self.seed, at),
        }
        trail, loss, leaves, spins = list(work["trail"]), work["loss"], work["state"], work["spins"]

        def keep() -> None:
            arrays = jax.tree.map(
                np.asarray, {"state": leaves, "spins": spins, "trail": np.array(trail)}
            )
            self.session.ledger["descent"] = arrays | {"loss": loss}

        with self.session.progress("fitting", steps, len(loss)) as report:
            while len(loss) < steps:
                usable, shown, moved, *rest = step(len(loss), trail[-1], leaves, spins)
                if not (usable and np.isfinite(shown)):
                    keep()
                    self.session.save()
                    raise self._divergence(
                        f"step {len(loss) + 1} gave NaN or infinity", trail, loss
                    )
                trail.append(np.asarray(moved))
                loss.append(float(shown))
                leaves, spins = rest
                report(1)
                self.session.pause(0, keep)
        late = np.array(loss[:steps][-max(steps // 5, 1) :])
        if np.median(late) > 4 * max(abs(loss[0]), 1) + 4 * late.std():
            raise self._divergence(
                f"its loss rose from {loss[0]:.3g} to {late[-1]:.3g}", trail, loss
            )
        keep()
        return np.mean(trail[steps - steps // 3 : steps + 1], axis=0, dtype=float).astype(
            at.dtype
        ), np.array(loss[:steps])

    def finish(self, centre: np.ndarray, loss: np.ndarray) -> Fit:
        at, previous = centre, np.inf
        for attempt in range(_NEWTON_STEPS):
            seen = self._observe(side_seed(self.seed, attempt), at, len(loss))
            normal = self.objective.normal(seen["means"])
            found = newton(normal)
            at, improving = (at + found.step).astype(centre.dtype), found.distance < previous
            usable, previous = bool(self._usable(at)), found.distance
            converged = usable and found.distance < _CONVERGED
            if converged or not (usable and improving):
                break
        errors = np.where(found.undetermined, np.inf, np.sqrt(np.diag(found.covariance)))
        best = at if converged else centre
        chi_squared = normal.chi_squared - converged * found.step @ normal.information @ found.step
        equilibrated = verdict(
            self.kinds, *(x.reshape(*self.objective.T.shape, -1, 1) for x in seen["watched"])
        )
        notes = self._notes(converged, found.undetermined, chi_squared, equilibrated)
        return Fit(
            self._tree(best), self._tree(errors if converged else np.nan * best), found.covariance * (1 if converged else np.nan),
            loss, float(chi_squared), bool(converged), equilibrated, self.objective.model_of(jnp.asarray(best)), notes,
        )  # fmt: skip

    def _observe(self, seed: int, at: np.ndarray, rounds: int) -> dict[str, Any]:
        """Mean statistics of fresh paths, and their early energy and order for the verdict."""
        objective, model = self.objective, self.objective.model_of(jnp.asarray(at))
        patterns = find_order(model).patterns

        def compute() -> dict[str, Any]:
            spins, totals = self._fresh(seed, at), None
            order = np.linalg.norm(np.einsum("ks,tpsc->tpkc", patterns, spins), axis=(2, 3))
            watched = [np.asarray(reduced_energy(model, objective.T, spins), float), order]
            advance = jax.jit(lambda spins, number: self._advance(seed, at, spins, number))
            statistics = jax.jit(objective.statistics)
            with self.session.progress("finding errors", rounds, 0) as report:
                for number in range(rounds):
                    spins = advance(spins, number)
                    new = [np.asarray(x, float) / rounds for x in statistics(at, spins)]
                    totals = (
                        new if totals is None else [a + b for a, b in zip(totals, new, strict=True)]
                    )
                    report(1)
                    self.session.pause(0, lambda: None)
            return {"means": totals, "watched": watched}

        return self.session.remember(
            f"{rounds} rounds of seed {seed} at {storage.fingerprint([at])}", compute
        )

    def _fresh(self, seed: int, at: Any) -> jax.Array:
        model, T = self.objective.model_of(jnp.asarray(at)), self.objective.T
        spins = self.sweeper.start(seed, model, T.size, self.kinds)
        return self.sweeper.advance(seed, model, T, spins, 0, self.sweeps)

    def _advance(self, seed: int, at: Any, spins: jax.Array, number: Any) -> jax.Array:
        model, done = self.objective.model_of(jnp.asarray(at)), self.sweeps + number * self.interval
        return self.sweeper.advance(seed, model, self.objective.T, spins, done, self.interval)

    def _usable(self, at: Any) -> jax.Array:
        """Traced, so that a parameter outside the model's domain is an answer and not an error."""
        leaves = jax.tree.leaves((at, jax.jit(self.objective.model_of)(at)))
        return jnp.stack([jnp.isfinite(leaf).all() for leaf in leaves]).all()

    def _tree(self, flat: np.ndarray) -> Any:
        return jax.tree.map(
            lambda leaf: np.asarray(leaf, float)[()], self.unflatten(jnp.asarray(flat))
        )

    def _divergence(
        self, cause: str, trail: list[np.ndarray], loss: list[float]
    ) -> DivergenceError:
        return DivergenceError(
            f"The fit diverged: {cause}. Lower the learning rate, or start nearer. The best "
            "parameters so far are in this error's `parameters`.",
            self._tree(trail[int(np.argmin(loss)) if loss else 0]),
            np.array(loss),
        )

    def _notes(
        self, converged: bool, undetermined: np.ndarray, chi_squared: float, equilibrated: Any
    ) -> tuple[str, ...]:
        from scipy.special import chdtrc

        notes, dof = [], self.objective.dof
        if not converged:
            notes.append(
                "The fit did not converge, so it has no errors. Take more steps, change the "
                "learning rate, or start nearer."
            )
        if undetermined.any():
            notes.append(
                f"The data do not determine the parameters at {np.flatnonzero(undetermined).tolist()[:20]} "
                "in the flattened pytree. Fix them, add other data, or use more paths."
            )
        if converged and dof > 0 and chdtrc(dof, max(chi_squared, 0)) < 1e-3:
            notes.append(
                f"Chi-squared is {chi_squared:.3g} for {dof} degrees of freedom: the model does not "
                "describe the data within their errors, so the parameters' errors are too small."
            )
        if not np.all(equilibrated):
            notes.append(
                f"The paths are not equilibrated after {self.sweeps:,} sweeps at the fitted "
                "parameters, so the fit may be biased. Raise sweeps and interval."
            )
        return tuple(notes)
