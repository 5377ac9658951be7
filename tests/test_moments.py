"""g-tensors, susceptibilities, and materials with Ising or XY spins."""

import csv
import dataclasses
import io
import itertools

import jax
import numpy as np
import pytest
from scipy import constants
from scipy.spatial.transform import Rotation
from scipy.special import i0, i1

import mpjax
from experiments import spinel_susceptibility
from mpjax import lattice
from mpjax._cli import main
from mpjax._running import checkpoint
from tests import exact
from tests.helpers import JAX_WHEN_SLOW, assert_agrees, assert_same, simulate
from tests.materials import FILES, PLAIN, command, cubic, from_files, random_spins, square

KELVIN_PER_TESLA = constants.value("Bohr magneton in K/T")
# N_A mu_B^2 / k, from erg per gauss and erg per kelvin.
CURIE = constants.N_A * (1e3 * constants.value("Bohr magneton")) ** 2 / (1e7 * constants.k)
TURN = Rotation.from_rotvec([0.3, -0.7, 0.5]).as_matrix()
TILTED = TURN @ np.diag([1.2, 2.0, 6.5]) @ TURN.T
FREE = {"paths": 200, "sweeps": 4, "measurements": 40, "update": mpjax.HeatBath()}


def typed(J, lattice, **arguments):
    return mpjax.Material.from_shells(J, lattice=lattice, a=5, **PLAIN | arguments)


@JAX_WHEN_SLOW
def test_free_spins_with_tilted_tensors_follow_langevins_function(backend):
    """The second atom's is not symmetric, so that its transpose would show."""
    g, spin = np.array([TILTED, TILTED @ TURN]), 1.5
    material = typed(1e-9, "bcc", g=g, spin_length=spin)
    B, T, along = np.array([0.3, 2.0, 15.0]), 4.0, np.array([0.6, 0, -0.8])
    models = mpjax.grid(lambda B: material.model(3, field=B * along), B=B)
    result = mpjax.simulate(0, models, T, backend=backend, **FREE)

    felt = spin * along @ g
    sizes = np.linalg.norm(felt, axis=1)
    x = KELVIN_PER_TESLA * B[:, None] * sizes / T
    moments = np.einsum("sab,sb,ns->na", spin * g, felt / sizes[:, None], 1 / np.tanh(x) - 1 / x)
    assert_agrees(result.moment_vector, moments / 2, within=0.01)
    assert "B (T)" in str(result)
    assert "moment x" in str(result) and "moment y" not in str(result)


@JAX_WHEN_SLOW
def test_free_spins_follow_curies_law(backend):
    T = np.array([2.0, 300.0])
    model = cubic(1e-9, g=TILTED, spin_length=2.5).model(3)
    found = mpjax.simulate(0, model, T, backend=backend, **FREE).molar_susceptibility
    law = CURIE * 2.5**2 * np.diag(TILTED @ TILTED.T) / 3 / T[:, None]
    assert_agrees(found, law, within=0.02 * law)
    assert pytest.approx(0.12505, abs=1e-5) == CURIE / 3


def test_a_number_for_g_is_a_moment():
    by_g, by_moments = (cubic(1, spin_length=1.5, **given) for given in ({"g": 2}, {"moments": 3}))
    assert by_g.model(2).moments == by_moments.model(2).moments == (3,)
    mixed = typed(1, "bcc", names=["Fe", "Er"], g={"Fe": 2, "Er": TILTED.tolist()})
    np.testing.assert_array_equal(mixed.moments, [2 * np.eye(3), TILTED])


def test_the_field_on_a_tensor_can_be_differentiated():
    material, spins = cubic(1, g=TILTED @ TURN), random_spins(8, 3)
    slope = jax.grad(lambda B: material.model(2, field=B).energy(spins))(np.zeros(3))
    magneton = 1000 * constants.value("Bohr magneton in eV/T")
    np.testing.assert_allclose(slope, -magneton * TILTED @ TURN @ spins.sum(axis=0), rtol=1e-4)


ANISOTROPIC = np.array([[1.0, 0.6, -0.2], [0.1, -0.5, 0.3], [0.4, 0.2, 2.0]])


@pytest.mark.parametrize("spins", ["heisenberg", "xy", "ising"])
def test_the_curie_weiss_temperature_is_that_of_a_dimers_exact_susceptibility(spins):
    """Its first order in 1 / T is the mean of -H M^2, which a design on the sphere gives."""
    terms = {"anisotropy": [0.7, -0.2], "axis": [(1, 2, 3), (0, 1, 1)], "biquadratic": None}
    material = mpjax.Material(
        4 * np.eye(3),
        [[0, 0, 0], [0.5, 0, 0]],
        [(0, 1, (0, 0, 0), ANISOTROPIC)],
        g=[TILTED, TILTED @ TURN],
        spins=spins,
        **terms,
        **PLAIN,
    )
    golden, angles = (1 + 5**0.5) / 2, np.arange(7) * 2 * np.pi / 7
    corners = [np.roll([0, a, b * golden], n) for a in (1, -1) for b in (1, -1) for n in range(3)]
    points = {
        "heisenberg": np.array(corners) / np.hypot(1, golden),
        "xy": np.c_[np.cos(angles), np.sin(angles)],
        "ising": np.array([[1.0], [-1.0]]),
    }[spins]
    model, states = material.model(1), np.array(list(itertools.product(points, repeat=2)))
    energies = np.asarray(jax.vmap(model.energy)(states), float)
    moments = np.einsum("sab,nsb->na", material.moments, jax.vmap(model.vectors)(states))
    squares = np.sum(moments**2, axis=1)
    theta = -np.mean((energies - energies.mean()) * squares) / squares.mean() / model.boltzmann
    assert material.curie_weiss_temperature == pytest.approx(theta, rel=1e-5)


def test_the_curie_weiss_temperature_of_an_antiferromagnet():
    material = cubic(10, units="K", sign="+", spin_length=2)
    assert material.curie_weiss_temperature == pytest.approx(-6 * 10 * 2**2 / 3)
    assert "Curie-Weiss temperature: -80.0 K" in str(material)


@pytest.mark.parametrize("spins", ["xy", "ising"])
def test_confined_spins_have_the_energy_of_their_vectors(spins):
    terms = {"g": [TILTED, TILTED @ TURN], "names": ["A", "B"]}
    if spins == "xy":
        terms |= {"anisotropy": 0.4, "axis": (1, 2, 2), "cubic_anisotropy": 0.3, "biquadratic": 0.2}
    else:
        terms |= {"axis": [(1, 2, 2), (0, -1, 1)]}
    J = [(ANISOTROPIC + ANISOTROPIC.T).tolist(), 0.5]
    own, whole = (
        typed(J, "bcc", spins=kind, **terms).model(3, field=(1, -2, 3))
        for kind in (spins, "heisenberg")
    )
    state = random_spins(own.lattice.sites, own.components)
    assert own.energy(state) == pytest.approx(float(whole.energy(own.vectors(state))), rel=1e-5)


def test_free_xy_spins_in_a_field(native):
    material, B, T = square(1e-9, spins="xy", moments=3), 2.0, 4.0
    result = mpjax.simulate(0, material.model(6, field=(0, B, 9)), T, **FREE)
    x = KELVIN_PER_TESLA * 3 * B / T
    assert_agrees(result.moment_vector, [0, 3 * i1(x) / i0(x)], within=0.005)


ICE = typed(1.0, "pyrochlore", spins="ising", axis=(1, 1, 1), symmetrize=True, moments=10)


@pytest.mark.parametrize("model", ["plain", "material"])
def test_spin_ice_has_its_physical_moment(model, backend):
    """Against a sum over all states of one cell."""
    if model == "plain":
        model, T, size = mpjax.spin_ice(lattice.pyrochlore(1), field=(0.5, 0.2, 0)), 1.0, 1
    else:
        model, T, size = ICE.model(1, field=(1.0, 0.4, 0)), 10.0, 10
    states = 1 - 2 * (np.arange(2**16)[:, None] >> np.arange(16) & 1)
    energies = exact.energy(model, states[..., None].astype(float))
    weights = np.exp(-(energies - energies.min()) / (model.boltzmann * T))
    moments = size * states @ model.local_axes / 16
    result = mpjax.simulate(0, model, T, backend=backend, **FREE | {"sweeps": 50})
    mean = np.average(moments, axis=0, weights=weights)
    assert_agrees(result.moment_vector, mean, within=0.005 * size)
    assert ("moment x" in str(result), "moment z" in str(result)) == (True, False)
    if size == 1:
        assert (result.molar_susceptibility, "muB" in str(result)) == (None, False)
    else:
        variance = np.average((moments - mean) ** 2, axis=0, weights=weights)
        assert_agrees(result.molar_susceptibility, CURIE * 16 * variance / T, within=0.1)


def test_a_frozen_moment_of_spin_ice_is_doubted(native):
    """All ice states have M = 0, but those that begin along a field keep their moment."""
    model = mpjax.spin_ice(lattice.pyrochlore(2), 3.0, field=(0.02, 0, 0))
    result = simulate(0, model, 0.1, paths=64, sweeps=100, measurements=20)
    with pytest.warns(RuntimeWarning, match="nor are those of the moment"):
        assert result.moment_vector is not None


def test_each_model_of_a_grid_has_its_own_axes(native):
    def tilted(angle):
        axes = [[np.sin(angle), 0, np.cos(angle)]]
        return mpjax.spin_ice(lattice.square(3), 1.0, field=(1, 0, 1), axes=axes)

    result = simulate(
        0, mpjax.grid(tilted, angle=[0.0, 1.0]), 0.05, paths=8, sweeps=9, start="ordered"
    )
    np.testing.assert_allclose(
        result.moment_vector.value, [[0, 0, 1], [np.sin(1), 0, np.cos(1)]], 1e-6
    )


def test_moments_in_space_are_stored_merged_and_resumed(native, tmp_path):
    for number, material in enumerate((ICE, typed(1, "bcc", g=TILTED))):
        model, place = material.model(1, field=(1, 0, 1)), tmp_path / str(number)
        options = {"sweeps": 20, "measurements": 3, "checkpoint": place}
        simulate(0, model, [5.0, 9.0], paths=4, **options)
        result = simulate(0, model, [5.0, 9.0], paths=8, **options)
        assert_same(result, simulate(0, model, [5.0, 9.0], paths=8, sweeps=20, measurements=3))
        result.save(tmp_path / "a.nc")
        loaded = mpjax.load(tmp_path / "a.nc")
        assert_same(result, loaded)
        assert loaded.model.moments == model.moments and "(1, 0, 1) T" in repr(loaded.model)
        pooled = mpjax.merge(
            loaded, simulate(1, model, [5.0, 9.0], paths=8, sweeps=20, measurements=3)
        )
        assert pooled.samples.moment.shape == (2, 16, 3, 3)
        row = next(csv.DictReader(io.StringIO(result.to_csv())))
        assert row["molar_susceptibility_y_unit"] == "emu/(Oe mol)"
        assert float(row["molar_susceptibility_y"]) > 0


def test_spin_ice_from_an_older_checkpoint_goes_on_without_a_moment(native, tmp_path, monkeypatch):
    model = mpjax.spin_ice(lattice.pyrochlore(1))
    with monkeypatch.context() as older:
        older.setattr("mpjax._measurements.moment.lies_in_space", lambda model: False)
        older.setattr(checkpoint, "FORMAT", 4)
        simulate(0, model, 1.0, paths=4, sweeps=10, checkpoint=tmp_path)
    result = simulate(0, model, 1.0, paths=8, sweeps=10, checkpoint=tmp_path)
    fresh = simulate(0, model, 1.0, paths=8, sweeps=10)
    assert result.moment is None
    np.testing.assert_array_equal(result.samples.energy, fresh.samples.energy)


def test_ising_materials_name_their_order():
    assert ICE.order == "frustrated"
    assert typed(-1.0, "pyrochlore", spins="ising", axis=(1, 1, 1), symmetrize=True).order == (
        "non-collinear magnet"
    )
    assert typed(1.0, "bcc", spins="ising", axis=[(0, 0, 1), (0, 0, -1)]).order == "ferromagnet"
    assert "only shift the energy" in square(1.0, spins="ising", anisotropy=1).notes[0]


@pytest.mark.parametrize(
    ("given", "ions"), [("cr+3", ["Cr3+"] * 2), (["Fe", "CU+"], ["Fe", "Cu+"]), (None, None)]
)
def test_ions_are_spelled_in_one_way(given, ions):
    assert typed(1, "bcc", ions=given).ions == ions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"g": 2, "moments": 3}, "g and moments are both given"),
        ({"g": [2, 2, 4]}, "Write a diagonal tensor in full"),
        ({"ions": "Xx3+"}, "ions must name magnetic ions"),
        ({"ions": "Mg2+"}, "ions must name magnetic ions"),
        ({"ions": 3}, "ions must name magnetic ions"),
        ({"ions": "Cr7+"}, r"no known form factor. Use one of Cr, Cr\+, Cr2\+"),
        ({"spins": "potts"}, "spins must be one of"),
        ({"spins": "xy", "axis": (1, 1, 1)}, "axis does not tilt XY spins"),
        ({"spins": "ising", "axis": [(1, 0, 0), (0, 1, 0)]}, "No coupling acts"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        typed(1, "bcc", **arguments)


def test_a_field_that_could_do_nothing_is_refused():
    with pytest.raises(ValueError, match="along z, where it has no effect"):
        square(1, spins="xy", moments=2).model(3, field=1.0)
    with pytest.raises(ValueError, match="precision names molar_susceptibility"):
        ice = mpjax.spin_ice(lattice.pyrochlore(1))
        mpjax.simulate(0, ice, 1.0, precision={"molar_susceptibility": 0.1})
    with pytest.raises(ValueError, match="one entry for each atom"):
        mpjax.simulate(0, dataclasses.replace(cubic(1).model(2), moments=[TILTED[0]]), 1.0)


CUBE = 'lattice = "cubic"\na = 3\nJ = 1\nunits = "meV"\nsign = "-"\npairs = "once"\n'


@pytest.mark.parametrize(
    ("lines", "spin"),
    [
        ("spin_length = 2.5", 2.5),
        ("spin_length = 1\ng = 2.2", 1),
        ("spin_length = 1\nmoments = 2", None),
        ("spin_length = 1.936", None),
    ],
)
def test_where_the_spin_is_known(lines, spin, tmp_path):
    assert from_files(tmp_path, a_toml=CUBE + lines)._spin == spin


@pytest.mark.filterwarnings("ignore:The budget did not reach")
def test_the_command_gives_a_scaled_temperature_too(native, capsys, tmp_path):
    (tmp_path / "a.toml").write_text(f"{CUBE}spin_length = 1.5")
    options = ["--work", "3e8", "--sizes", 4, 6, 8, "--checkpoint", tmp_path / "saved"]
    answer = command(capsys, "curie", tmp_path / "a.toml", *options)
    assert answer["scaled_temperature"] == pytest.approx(answer["temperature"] * 5 / 3)
    main(["curie", str(tmp_path / "a.toml"), *map(str, options)])
    printed = " ".join(capsys.readouterr().out.split())
    assert "Scaled by (S + 1) / S, for S = 1.5" in printed and "rule of thumb" in printed
    assert command(capsys, "curie", FILES / "cubic.out", *options[:-2])["spin"] is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The budget did not reach")
def test_an_xy_layer_and_the_plot_of_an_ising_one(native, capsys, tmp_path):
    point = mpjax.ordering_temperature(0, square(1, spins="xy", units="reduced"), work=2e9)
    assert point.kind == "kosterlitz-thouless"
    assert_agrees(point.temperature, 0.8929, within=0.02)
    file, plot = FILES / "misread/uppasd/ising-mode/inpsd.dat", tmp_path / "a.png"
    answer = command(capsys, "curie", file, "--work", "3e8", "--plot", plot)
    assert (round(answer["temperature"], -1), plot.exists()) == (250, True)


@pytest.mark.slow
@pytest.mark.longest
def test_the_measured_susceptibility_of_a_spinel(real, native):
    ratios = spinel_susceptibility.main(real.parent / "measured/MgCr2O4-susceptibility.csv")
    assert np.abs(ratios - 1).max() < 0.06
