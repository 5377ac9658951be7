"""A distribution of models, from which each pair of paths gets its own."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from mpjax import _checks
from mpjax._model import fingerprints
from mpjax._model.drawing import Drawing
from mpjax._model.grid import Drawn, Grid, in_one_shape, like
from mpjax._model.model import Model, brief, describe
from mpjax._model.spaces.space import Space
from mpjax._model.stacking import concatenate, map_models, pick, rows_of, varies
from mpjax._random import jax_key, seed_of, side_seed
from mpjax.lattice import Lattice

_SIDE_SEED = 48  # apart from those of pilots and control paths
_FINGERPRINT_NUMBERS, _BINS_OF_A_LEAF = 2**22, 16
_LEAST_MEAN = 0.5  # of the couplings' size, for their means to set a pattern


@dataclass(frozen=True, eq=False, repr=False)
class Disorder(Drawn):
    """Random models that `simulate` averages over. Build one with `disorder`.

    Example:
        >>> ring = mpjax.lattice.chain(8)
        >>> glasses = mpjax.disorder(lambda key: mpjax.ising(ring, jax.random.normal(key, (8,))))
        >>> glasses.lattice.sites
        8
    """

    # Its random parameters are an example's, but unless it is a glass J is a mean over examples.
    _typical: Model | Grid
    _glassy: tuple[bool, ...]  # for each model of the grid
    _random: tuple[str, ...]  # the names of the parameters that vary
    _summary: np.ndarray  # of the examples, by which files know the distribution
    _drawings: tuple[Drawing, ...] = ()  # none, if it was read from a file

    @property
    def lattice(self) -> Lattice:
        """The lattice that all realisations share."""
        return self._typical.lattice

    @property
    def components(self) -> int:
        """Of a spin."""
        return self._typical.components

    @property
    def boltzmann(self) -> float:
        """Energy per unit of temperature."""
        return self._typical.boltzmann

    def realisation(self, key: Any, number: int) -> Model | Grid:
        """What paths 2 `number` and 2 `number` + 1 of a run have.

        Args:
            key: That of the run.
            number: From 0.

        Returns:
            A `Model`, or a `Grid`.

        Example:
            >>> ring = mpjax.lattice.chain(8)
            >>> glasses = mpjax.disorder(lambda k: mpjax.ising(ring, jax.random.normal(k, (8,))))
            >>> glasses.realisation(0, 5).J.shape
            (8,)
        """
        number = _checks.whole_number("number", number, 0)
        models = [pick(each, 0) for each in self._drawn(seed_of(key), np.array([number]))]
        if isinstance(self._typical, Grid):
            return Grid(self._typical.axes, tuple(models))
        return models[0]

    def __repr__(self) -> str:
        first = self._models[0]
        shown = {name: brief(value) for name, value in first._set_parameters.items()}
        words = describe(first, shown | dict.fromkeys(self._random, "random"))
        if isinstance(self._typical, Grid):
            known = dict.fromkeys(self._typical._varying, "various")
            words = describe(first, shown | known | dict.fromkeys(self._random, "random"))
            return f"{words}; a grid over {self._typical._sizes}"
        return words

    @property
    def _models(self) -> tuple[Model, ...]:
        return self._typical._models if isinstance(self._typical, Grid) else (self._typical,)

    @property
    def _space(self) -> Space:
        return self._typical._space

    @property
    def _at_once(self) -> int:
        """The realisations that are drawn together."""
        return self._require_code()[0].at_once

    @cached_property
    def _fingerprint(self) -> np.ndarray:
        """Of many more examples than `_summary`, so that rare events show."""
        drawings = self._require_code()
        numbers = _FINGERPRINT_NUMBERS // len(drawings)
        drawn = [leaf for each in drawings for leaf in jax.tree.leaves(each.many_examples(numbers))]
        return np.concatenate([fingerprints.of_values([leaf], _BINS_OF_A_LEAF) for leaf in drawn])

    def _realisations(self, seed: int, count: int) -> np.ndarray:
        """A fingerprint with a bin for each of a run's first realisations."""
        step, bins = self._at_once, []
        for first in range(0, count, step):
            numbers = np.arange(first, min(first + step, count))
            leaves = jax.tree.leaves(self._drawn(seed, numbers), is_leaf=varies)
            rows = np.hstack([rows_of(leaf, len(numbers)) for leaf in leaves])
            bins.append(fingerprints.of_values([rows], len(numbers)))
        return np.concatenate(bins)

    def _examples(self, count: int) -> list[Model]:
        """Stacked, for each model of the grid. They repeat if there are too few."""
        found = []
        for drawing in self._require_code():
            found += [
                _chosen(each, np.arange(count) % drawing.at_once) for each in drawing.examples
            ]
        return _in_typical_shapes(found, self._models)

    def _drawn(self, seed: int, numbers: np.ndarray) -> list[Model]:
        """The same for these realisations, whose numbers must lie close together."""
        key = jax_key(side_seed(seed, _SIDE_SEED))
        found = []
        for drawing in self._require_code():
            step = drawing.at_once
            starts = range(numbers.min() // step * step, numbers.max() + 1, step)
            parts = [drawing.draw(_folded(key, start + np.arange(step))) for start in starts]
            for of_model in zip(*parts, strict=True):
                found.append(_chosen(concatenate(of_model, step), numbers - starts.start))
        return _in_typical_shapes(found, self._models)

    def _require_code(self) -> tuple[Drawing, ...]:
        if not self._drawings:
            raise ValueError(
                "This disorder was read from a file, and files hold no code to draw it. "
                "Run its script again."
            )
        return self._drawings

    @staticmethod
    def _in_a_grid(parts: Sequence[Any], gridded: Callable[[list[Model]], Grid]) -> "Disorder":
        if not all(
            isinstance(each, Disorder) and isinstance(each._typical, Model) for each in parts
        ):
            raise ValueError(
                "Either all of a grid's models are disordered or none, and it holds no further "
                "grids. Return mpjax.disorder(...) of one model for every value."
            )
        return _made(
            gridded([each._typical for each in parts]), [each._require_code()[0] for each in parts]
        )


def disorder(model_of: Callable[[jax.Array], Model | Grid]) -> Disorder:
    """Random models on one lattice. In `simulate`, paths 2k and 2k + 1 share realisation k.

    Estimates are then averages over disorder, with errors from the spread between realisations,
    and the result has the overlap of each pair. The run's key decides the realisations, which are
    the same at every temperature and at every point of a grid.

    Args:
        model_of: A function from a JAX key to a model. It may draw couplings, fields and axes, and
            vacancies for `dilute`. One that jax.vmap can take is much faster.

    Returns:
        A `Disorder`, to pass in the place of a model, or to return from the function of a `grid`.

    Example:
        >>> box = mpjax.lattice.cubic(4)
        >>> glasses = mpjax.disorder(
        ...     lambda key: mpjax.ising(box, jax.random.rademacher(key, (len(box.bonds),), float))
        ... )
        >>> result = mpjax.simulate(0, glasses, [1.5, 2.0], paths=200, sweeps=2000, tempering=True)
        >>> result.overlap_squared.value.shape
        (2,)
    """
    if not callable(model_of):
        raise TypeError(
            "disorder takes a function from a key to a model, as in "
            "disorder(lambda key: mpjax.ising(lattice, jax.random.normal(key, (bonds,))))."
        )
    drawing = Drawing(model_of)
    return _made(drawing.first, [drawing])


def _made(first: Model | Grid, drawings: list[Drawing]) -> Disorder:
    examples = [each for drawing in drawings for each in drawing.examples]
    typical, glassy = zip(*map(_typical, examples), strict=True)
    named = [each._parameters | each._marks for each in examples]
    random = (name for each in named for name, value in each.items() if varies(value))
    return Disorder(
        Grid(first.axes, in_one_shape(typical)) if isinstance(first, Grid) else typical[0],
        glassy,
        tuple(dict.fromkeys(random)),
        np.array([_summary(leaf) for leaf in jax.tree.leaves(examples)]),
        tuple(drawings),
    )


def _typical(examples: Model) -> tuple[Model, bool]:
    model = pick(examples, 0)
    if model.occupied is not None:
        model = dataclasses.replace(model, occupied=np.ones(model.lattice.sites))
    if not varies(examples.J):
        return model, False
    J = examples.J.values
    if np.abs(J.mean(axis=0)).sum() < _LEAST_MEAN * np.abs(J).mean(axis=0).sum():
        return model, True
    return dataclasses.replace(model, J=J.mean(axis=0)), False


def _summary(values: np.ndarray) -> tuple[float, float]:
    """Their size, and a mixture that nearly any change shows in. Rounding changes neither much."""
    flat = np.ravel(values)
    return float(np.linalg.norm(flat)), flat @ np.cos(np.arange(flat.size) ** 1.5)


def _folded(key: jax.Array, numbers: np.ndarray) -> jax.Array:
    return jax.vmap(jax.random.fold_in, (None, 0))(key, numbers.astype(np.uint32))


def _chosen(stacked: Model, index: np.ndarray) -> Model:
    def of_leaf(leaf: Any) -> Any:
        return leaf._replace(values=leaf.values[index]) if varies(leaf) else leaf

    return jax.tree.map(of_leaf, stacked, is_leaf=varies)


def _in_typical_shapes(found: list[Model], typical: Sequence[Model]) -> list[Model]:
    """A grid's models may have given a parameter in different shapes."""

    def reshaped(stacked: Model, other: Model) -> Model:
        return map_models(lambda model: like(in_one_shape([model, other])[0], typical[0]), stacked)

    return found if len(found) == 1 else list(map(reshaped, found, typical))
