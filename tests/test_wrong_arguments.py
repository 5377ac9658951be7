"""Arguments of the wrong kind get an error that says so, and are never used in part."""

import dataclasses

import numpy as np
import pytest

import mpjax
from mpjax import lattice
from tests.dynamics import ferrimagnet

SQUARE = lattice.square(4)
MODEL, SPINS = mpjax.ising(SQUARE), np.ones((16, 1))


def masked(*shape, dtype=float):
    return np.ma.masked_array(np.ones(shape, dtype), np.arange(np.prod(shape)).reshape(shape) == 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mpjax.ising(SQUARE, masked(32)),
        lambda: mpjax.xy(SQUARE, field=[masked(2)] * 16),
        lambda: mpjax.xy(SQUARE, terms=[mpjax.SiteTerm(lambda s, K: K * s[0], K=masked(16))]),
        lambda: mpjax.simulate(0, MODEL, masked(3)),
        lambda: mpjax.sweep(0, MODEL, masked(16, 1), 1.0),
        lambda: mpjax.grid(lambda J: mpjax.xy(SQUARE, J), J=masked(3)),
        lambda: mpjax.dilute(MODEL, masked(16)),
        lambda: MODEL.energy(masked(16, 1)),
        lambda: SQUARE.without(masked(2, dtype=int)),
        lambda: lattice.from_bonds(masked(2, 2, dtype=int)),
        lambda: mpjax.TopologicalCharge(masked(1, 4, dtype=int)),
        lambda: mpjax.stats.mean(masked(9)),
        lambda: mpjax.stats.blocking(masked(99)),
    ],
)
def test_masked_entries_are_refused(call):
    with pytest.raises(ValueError, match="has masked entries"):
        call()


def test_an_array_that_masks_nothing_is_used():
    assert mpjax.ising(SQUARE, np.ma.masked_invalid(np.full(32, 2.0))).energy(SPINS) == -64


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mpjax.ordering_temperature(0, "layer.toml"), "needs a Material.*read_material"),
        (lambda: ferrimagnet(biquadratic=0.1), "biquadratic must be a list"),
        (lambda: mpjax.reweight(MODEL, 2.0), "reweight needs a result"),
        (lambda: mpjax.with_errors(MODEL, print), "with_errors needs a result"),
        (lambda: mpjax.plot.curve("run.nc", "energy"), "curve needs a result"),
        (lambda: mpjax.plot.diagram(MODEL, "energy"), "diagram needs a result"),
        (lambda: mpjax.plot.convergence(MODEL), "convergence needs a result"),
        (lambda: mpjax.plot.animation(MODEL, "a.gif"), "animation needs a result"),
        (lambda: mpjax.structure_factor(SQUARE, SPINS), "model must come from"),
        (lambda: mpjax.correlation_function(SQUARE, SPINS), "model must come from"),
        (lambda: mpjax.Metropolis().sweep(0, SQUARE, SPINS, 1.0), "model must come from"),
        (lambda: mpjax.Correlations(1).distances(MODEL), "lattice must come from"),
        (lambda: mpjax.stats.binder_crossing([1, 2], [0.6] * 2, [0.5] * 2), "needs an Estimate"),
    ],
)
def test_one_kind_of_object_in_the_place_of_another(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"moments": tuple(np.arange(16.0))}, "each atom of the cell, 1 in all"),
        ({"moments": np.arange(16.0)}, "each atom of the cell, 1 in all"),
        ({"moments": (np.nan,)}, "moments must be finite"),
        ({"occupied": np.ones(1)}, r"occupied must have shape \(16,\)"),
        ({"local_axes": np.ones((4, 3))}, r"local_axes must have shape \(16, 3\)"),
    ],
)
def test_what_is_said_of_the_sites_must_fit_the_lattice(change, message):
    with pytest.raises(ValueError, match=message):
        mpjax.simulate(0, dataclasses.replace(MODEL, **change), 1.0)


def test_an_axis_cannot_take_the_name_of_the_files_group():
    with pytest.raises(ValueError, match="uses the name 'model' itself"):
        mpjax.simulate(0, mpjax.grid(lambda model: mpjax.ising(SQUARE, model), model=[1, 2]), 1.0)
