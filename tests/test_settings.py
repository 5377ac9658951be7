"""A checkpoint and `merge` tell each measurement and update from any other."""

import dataclasses
import functools
import inspect
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, lattice
from mpjax._model import fingerprints
from mpjax._updates import catalogue
from tests import halfway
from tests.helpers import DATA, always, assert_same, forbid_sweeps, simulate, slow
from tests.materials import square

MODEL = mpjax.heisenberg(lattice.square(4), J=-1.0)
PLAQUETTES = MODEL.lattice.plaquettes
# For each setting, a first value and another.
MEASUREMENTS = {
    mpjax.StructureFactor: {"wavevectors": ([[np.pi] * 2], [[0, 0]]), "neutron": (False, True)},
    mpjax.Correlations: {"shells": (2, 3)},
    mpjax.HelicityModulus: {"direction": (None, [0, 1]), "axis": ([1, 0, 0], [0, 1, 0])},
    mpjax.VectorChirality: {"plaquettes": (None, PLAQUETTES[:3]), "signed": (False, True)},
    mpjax.ScalarChirality: {
        "plaquettes": (PLAQUETTES[1:], PLAQUETTES[:-1]),
        "signed": (True, False),
    },
    mpjax.TopologicalCharge: {"plaquettes": (PLAQUETTES, PLAQUETTES[:, ::-1])},
}
# These need a material, and take only one setting at a time.
SCATTERING = {
    mpjax.NeutronScattering: dict.fromkeys(["wavevectors", "hkl"], ([1, 0, 0], [0, 1, 0])),
    mpjax.PowderScattering: {"lengths": ([1, 2], [1, 3])},
}
UPDATES = {kind: {} for kind in catalogue.BUILT_IN.values()} | {
    Metropolis: {"order": ("checkerboard", "random"), "proposal": ("sphere", "cone")}
}


def changes(table):
    """(first, second, setting), for each setting in turn."""
    for kind, settings in table.items():
        first = {name: values[0] for name, values in settings.items()}
        for name, (_, other) in settings.items():
            pair = kind(**first), kind(**first | {name: other})
            yield pytest.param(*pair, name, id=f"{kind.__name__}-{name}")


def assert_refused(first, second, message, folder, model=MODEL):
    """`first` and `second` are options of a run. The first must go on and merge with itself."""

    def run(key, options, **more):
        return simulate(key, model, 1.0, **{"paths": 4, "sweeps": 2} | options | more)

    result = run(0, first, checkpoint=folder / "run")
    result.save(folder / "first.nc")
    for paths in (4, 8):
        with pytest.raises(ValueError, match=f"of another run.*{message}"):
            run(0, second, paths=paths, checkpoint=folder / "run")
    assert_same(run(0, first, checkpoint=folder / "run"), result)

    other, again = run(1, second), run(1, first)
    for stored in (result, mpjax.load(folder / "first.nc"), mpjax.load(folder / "run")):
        with pytest.raises(ValueError, match=f"cannot be merged.*{message}"):
            mpjax.merge(stored, other)
        assert mpjax.merge(stored, again).parameters["paths"] == 8


def test_the_tables_hold_every_built_in_setting():
    public = [getattr(mpjax, name) for name in mpjax.__all__]
    classes = [each for each in public if isinstance(each, type) and each is not mpjax.Measurement]
    measurements = {each for each in classes if issubclass(each, mpjax.Measurement)}
    assert measurements == {*MEASUREMENTS, *SCATTERING}
    for kind, settings in (MEASUREMENTS | SCATTERING | UPDATES).items():
        assert list(inspect.signature(kind).parameters) == list(settings)


@pytest.mark.parametrize(("first", "second", "setting"), list(changes(MEASUREMENTS)))
def test_each_setting_of_a_measurement(first, second, setting, tmp_path):
    options = ({"observables": {"x": each}} for each in (first, second))
    assert_refused(*options, f"{setting} of the observable 'x'", tmp_path)


@pytest.mark.parametrize(
    ("kind", "setting"), [(kind, setting) for kind in SCATTERING for setting in SCATTERING[kind]]
)
def test_each_setting_of_scattering(kind, setting, tmp_path):
    model = square(1.0, ions="Fe3+", moments=5).model(2)
    options = ({"observables": {"x": kind(**{setting: x})}} for x in SCATTERING[kind][setting])
    assert_refused(*options, f"{setting} of the observable 'x'", tmp_path, model)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        *changes(UPDATES),
        (Metropolis(), HeatBath(), "update is .metropolis"),
        (mpjax.Wolff(), mpjax.SwendsenWang(), "update is .wolff"),
        (Cycle(HeatBath(), Overrelaxation()), Cycle(Overrelaxation(), HeatBath()), "update is"),
        (Cycle(HeatBath()), Cycle(HeatBath(), HeatBath()), "repeats of the update heat-bath"),
    ],
)
def test_each_setting_of_an_update(first, second, message, tmp_path):
    assert_refused({"update": first}, {"update": second}, message, tmp_path)


class Scaled(mpjax.ScalarChirality):
    def __init__(self, factor):
        super().__init__()
        self.factor = factor

    def record(self, model, spins):
        return self.factor * super().record(model, spins)


def of_site(site):
    return lambda model, spins: spins[site, 0]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (of_site(0), of_site(1), "observable 'x' gives other values"),
        slow(Scaled(1.0), Scaled(1.001), "observable 'x' gives other values"),
        slow(mpjax.TopologicalCharge(), mpjax.ScalarChirality(), "TopologicalCharge, not Scalar"),
        slow(of_site(0), mpjax.TopologicalCharge(), "your own, not TopologicalCharge"),
    ],
)
def test_observables_of_ones_own_are_known_by_their_values(first, second, message, tmp_path):
    assert_refused({"observables": {"x": first}}, {"observables": {"x": second}}, message, tmp_path)


def shake(step):
    def update(key, model, spins, temperature):
        trial = spins + step * jax.random.normal(key, spins.shape)
        return trial / jnp.linalg.norm(trial, axis=1, keepdims=True)

    return update


@pytest.mark.parametrize("wrap", [always(lambda x: x), slow(lambda x: Cycle(x, HeatBath()))])
@pytest.mark.slow
def test_updates_of_ones_own_are_known_by_their_values(wrap, tmp_path):
    options = ({"update": wrap(shake(step))} for step in (0.3, 0.31))
    assert_refused(*options, "the update gives other values", tmp_path)


@pytest.mark.parametrize(
    ("function", "values"),
    [
        (lambda site, model, spins: spins[site, 0], range(0, 900, 29)),
        (
            lambda least, model, spins: 1.0 * (abs(spins.mean()) > least),
            (0.1, 0.3, 0.5, 0.75, 0.95),
        ),
        (lambda site, model, spins: spins.at[site].set(0), (0, 1, 2, 899)),
        (lambda a, model, spins: jnp.array([model.energy(spins), a * spins[0, 0]]), (0.1, 0.2)),
        (lambda a, model, spins: 1e-20 * a * spins.sum(), (1, 1.0001)),
    ],
)
def test_fingerprints_tell_near_functions_apart_but_not_their_rounding(function, values):
    model = mpjax.ising(lattice.square(30))
    found = [fingerprints.of_function(functools.partial(function, x), [model]) for x in values]
    for number, each in enumerate(found):
        assert [fingerprints.agree(each, other) for other in found].count(True) == 1, number
        assert fingerprints.agree(each, each * (1 + 3e-7))


def test_a_file_without_settings_merges_but_hides_no_later_difference(native):
    old = mpjax.load(DATA / "format-3/halfway/grid.nc")

    def run(key, q):
        observables = {"S": mpjax.StructureFactor([q]), "twist": mpjax.HelicityModulus()}
        return simulate(
            key, old.model, old.temperature, paths=2, sweeps=2, measurements=6,
            observables=observables,
        )  # fmt: skip

    corner, centre = run(0, [np.pi, np.pi]), run(1, [0, 0])
    for pooled in ([old, corner], [mpjax.merge(old, corner)]):
        with pytest.raises(ValueError, match="wavevectors of the observable 'S'"):
            mpjax.merge(*pooled, centre)


def test_a_checkpoint_without_settings_learns_them(native, tmp_path):
    folder = shutil.copytree(DATA / "format-3/halfway/grid", tmp_path / "run")
    halfway.grid(checkpoint=folder)
    assert mpjax.load(folder)._own["S"].description.settings["wavevectors"] == [[np.pi, np.pi]]


RING = lattice.chain(5)
FIT = {"parameters": 0.5, "temperature": 1.0, "values": 0.1, "errors": 0.1, "steps": 2, "paths": 16}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observable": of_site(1)}, "the observable"),
        ({"model_of": lambda J: mpjax.xy(RING, 2 * J**2)}, "model_of"),
    ],
)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_fit_knows_its_functions(change, message, tmp_path):
    call = FIT | {"model_of": lambda J: mpjax.xy(RING, J), "observable": of_site(0)}
    mpjax.fit(0, **call, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=f"{message} gives other values"):
        mpjax.fit(0, **call | change, checkpoint=tmp_path)


@pytest.mark.slow
def test_a_study_knows_its_terms(tmp_path, monkeypatch):
    def study(power):
        def model(size):
            term = mpjax.BondTerm(lambda a, b, K: -K * (a @ b) ** power, K=0.1)
            return dataclasses.replace(mpjax.xy(lattice.cubic(size)), terms=(term,))

        mpjax.critical_point(0, model, [4, 6, 8], (1, 3), work=1e8, checkpoint=tmp_path)

    forbid_sweeps(monkeypatch)
    with pytest.raises(pytest.fail.Exception):
        study(2)
    with pytest.raises(ValueError, match="the model's energy gives other values"):
        study(4)
