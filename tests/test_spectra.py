"""S(q, E) against exact magnons and the static structure factor."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import mpjax
from mpjax import lattice
from mpjax._cli import main
from mpjax._dynamics.spectra import analyser
from mpjax._running import session
from tests.dynamics import BOHR_MAGNETON, ferrimagnet
from tests.helpers import JAX_WHEN_SLOW, assert_agrees, coverage, simulate, slow
from tests.jobs import interrupted

T, COLD = 1e-4, {"start": "ordered", "sweeps": 400}
CHAIN = mpjax.heisenberg(lattice.chain(8), field=1.0)


def lines(found, *modes):
    """Of each mode's frequencies and areas. `found` gives the energies and the resolution."""
    width = found.resolution / np.sqrt(8 * np.log(2))
    return sum(
        area[:, None] * np.exp(-(((found.energies - omega[:, None]) / width) ** 2) / 2)
        for omega, area in modes
    ) / (np.sqrt(2 * np.pi) * width)


def assert_has_lines(found, *modes):
    """Wherever they have a tenth of their height, and with next to nothing far from them."""
    exact = lines(found, *modes)
    peaks = exact.max(axis=1, keepdims=True)
    bright = exact > 0.1 * peaks
    assert_agrees(found.intensity[bright], exact[bright], within=0.06 * exact[bright])
    assert (found.intensity.value < 0.01 * peaks)[exact < 1e-4 * peaks].all()
    assert found.trusted and bright.any(axis=1).all()


def cosines(box, q):
    """J(q) for J = 1, on a lattice with one atom."""
    return 2 * np.cos(q @ box.bond_vectors.T).sum(axis=1) / box.sites


@JAX_WHEN_SLOW
def test_the_magnons_of_a_ferromagnet(backend):
    box, q = lattice.cubic(4), np.pi / 2 * np.array([[1, 0, 0], [1, 2, 0], [2, 2, 2], [-1, 1, 5]])
    model, energies = mpjax.heisenberg(box, field=0.5), np.linspace(-14, 14, 141)
    found = mpjax.spectrum(0, model, T, q, energies, 512, backend=backend, **COLD)
    omega = 0.5 + 6 - cosines(box, q)
    assert_has_lines(found, (omega, T / omega), (-omega, T / omega))


@JAX_WHEN_SLOW
def test_the_magnons_of_an_antiferromagnet(backend):
    box, q = lattice.square(8), np.pi / 4 * np.array([[1, 0], [2, 1], [4, 0], [3, 4], [2, 2]])
    model, energies = mpjax.heisenberg(box, -1.0), np.linspace(0.5, 5, 46)
    found = mpjax.spectrum(1, model, T, q, energies, 512, backend=backend, **COLD)
    J = cosines(box, q)
    assert_has_lines(found, (np.sqrt(16 - J**2), T / (4 + J)))


@JAX_WHEN_SLOW
def test_the_two_branches_of_a_honeycomb(backend):
    box = lattice.honeycomb(6)
    q = 2 * np.pi * np.array([[1, 0], [3, 0], [4, 1], [7, 1]]) / 6 @ np.linalg.inv(box._cell).T
    model, energies = mpjax.heisenberg(box, field=0.3), np.linspace(0, 7, 71)
    found = mpjax.spectrum(2, model, T, q, energies, 512, backend=backend, **COLD)
    outwards = box.bond_vectors * np.where(box.atoms[box.bonds[:, :1]], -1, 1)
    f = np.exp(1j * q @ outwards.T).sum(axis=1) / 36
    branches = [(3.3 - sign * abs(f), (1 + sign * f.real / abs(f)) / 2) for sign in (1, -1)]
    assert_has_lines(found, *((omega, T * share / omega) for omega, share in branches))


@JAX_WHEN_SLOW
def test_a_dzyaloshinskii_moriya_term_fixes_the_sign_of_q(backend):
    """Spins go anticlockwise round their field, so in the wave cos(q x - omega t) their azimuth is
    omega t - q x. That twists each bond by -q, and -D.(S_i x S_j) adds 2 D sin q to omega."""
    chain, q = lattice.chain(12), np.pi / 6 * np.array([-5, -3, -1, 1, 3, 5])
    model = mpjax.heisenberg(
        chain, mpjax.dzyaloshinskii_moriya(chain, 1, bulk=0.4), field=[1, 0, 0]
    )
    energies = np.linspace(-6, 6, 121)
    found = mpjax.spectrum(3, model, T, q[:, None], energies, 512, backend=backend, **COLD)
    gain, loss = (3 - 2 * np.cos(q) + sign * 0.8 * np.sin(q) for sign in (1, -1))
    assert_has_lines(found, (gain, T / gain), (-loss, T / loss))


def test_the_magnons_of_a_material_are_in_mev(native):
    """With J S^2 = 4.5 meV and S = 1.5, they are g muB B + J S (2 - 2 cos qa)."""
    material = mpjax.Material(
        3 * np.eye(3), [[0, 0, 0]], [(0, 0, (1, 0, 0), 2.0)], units="meV", sign="-", pairs="once",
        spin_length=1.5, g=2.2,
    )  # fmt: skip
    q, kT = np.pi / 12 * np.arange(1, 5), 0.08617333 * 0.005
    model, energies = material.model(8, field=10.0), np.linspace(1, 15, 57)
    found = mpjax.spectrum(
        4, model, 0.005, np.outer(q, [1, 0, 0]), energies, 512, quantum=True, **COLD
    )
    omega = 22 * BOHR_MAGNETON + 3 * (2 - 2 * np.cos(3 * q))
    x = found.energies / kT
    classical = dataclasses.replace(found, intensity=found.intensity * (-np.expm1(-x) / x))
    assert_has_lines(classical, (omega, kT / (1.5 * omega)))


@pytest.mark.slow
def test_the_resonance_of_a_film_with_dipoles(backend):
    """Kittel's, for a field in the plane. The lattice's sum of 1 / r^3 is 9.0336."""
    model = mpjax.heisenberg(lattice.square(4), field=[1, 0, 0], dipolar=0.2)
    energies = np.linspace(1, 3, 21)
    found = mpjax.spectrum(12, model, T, [0, 0], energies, 16, backend=backend, **COLD)
    centre = np.average(energies, weights=found.intensity.value)
    assert centre == pytest.approx(np.sqrt(1 + 0.2 * 1.5 * 9.0336), abs=3e-3)


def test_errors_cover_the_exact_spectrum(native):
    """Each wavevector's magnon is independent of the others."""
    box = lattice.square(24)
    q = np.pi / 12 * np.indices((24, 24)).reshape(2, -1).T[1:]
    model, energies = mpjax.heisenberg(box, field=1.0), np.linspace(0, 10, 26)
    found = mpjax.spectrum(5, model, T, q, energies, **COLD)
    omega = 5 - cosines(box, q)
    exact = lines(found, (omega, T / omega))
    peaks = np.arange(len(q)), exact.argmax(axis=1)
    share = coverage(found.intensity[peaks], exact[peaks])
    print(f"{share:.1%} of {len(q)} intervals cover.")
    assert 0.9 < share < 0.99


def integral(found):
    return np.trapezoid(found.intensity.value, found.energies)


@pytest.mark.parametrize(
    ("neutron", "backend"),
    [(True, "native"), slow(False, "native"), slow(True, "jax"), slow(False, "jax")],
    indirect=["backend"],
)
def test_the_sum_rule_on_open_sides_with_vacancies(neutron, backend):
    box = lattice.kagome((3, 2), periodic=(True, False)).without([4])
    model = mpjax.dilute(mpjax.heisenberg(box, -1.0, field=[0.5, 0, 0]), np.arange(17) != 9)
    q = 2 * np.pi * np.array([[0, 0], [1 / 3, 0.37], [4 / 3, -1.1]]) @ np.linalg.inv(box._cell).T
    energies, options = np.linspace(-14, 14, 29), {"sweeps": 100, "backend": backend}
    found = mpjax.spectrum(6, model, 1.0, q, energies, 20_000, neutron=neutron, **options)
    static = {"S": mpjax.StructureFactor(q, neutron=neutron)}
    known = simulate(7, model, 1.0, sweeps=100, measurements=200, interval=2, observables=static)
    print("The integrals over S(q):", integral(found) / known.observables["S"].value)
    np.testing.assert_allclose(integral(found), known.observables["S"].value, rtol=0.01)


@pytest.mark.slow
def test_a_cross_section_adds_up_to_the_total_scattering(native):
    g = [np.diag([2, 2, 3.0]), 1.5 * np.eye(3)]
    model = ferrimagnet(moments=None, g=g, spin_length=[1.5, 1], ions=["Cr3+", "Ni2+"]).model(4)
    q, energies = np.pi / 6 * np.array([[1, 0, 0], [5, 2, 1], [4, 4, 8]]), np.linspace(-90, 90, 19)
    lengths, hot = [1.5, 2.5, 4.0], {"temperature": 400.0, "sweeps": 30}
    static = {"crystal": mpjax.NeutronScattering(q), "powder": mpjax.PowderScattering(lengths)}
    known = simulate(8, model, measurements=100, observables=static, **hot).observables
    options = {"energies": energies, "neutron": True, "check_step": False, **hot}
    crystal = mpjax.spectrum(9, model, wavevectors=q, paths=16_000, **options)
    np.testing.assert_allclose(integral(crystal), known["crystal"].value, rtol=0.02)
    powder = mpjax.spectrum(9, model, wavevectors=lengths, paths=2000, powder=True, **options)
    np.testing.assert_allclose(integral(powder), known["powder"].value, rtol=0.02)


def test_a_powder_of_chains_has_the_magnons_of_every_direction(native):
    """Along a chain q is uniform from -|q| to |q|, whose ends here take half a spacing each."""
    energies = np.linspace(1, 6, 21)
    found = mpjax.spectrum(
        10, CHAIN, T, [0.75 * np.pi], energies, 1024, powder=True, resolution=0.3, **COLD
    )
    omega, shares = 3 - 2 * np.cos(np.pi / 4 * np.arange(4)), np.array([1, 2, 2, 1]) / 6
    assert_has_lines(
        found, *((w[None], (T * x / w)[None]) for w, x in zip(omega, shares, strict=True))
    )


@JAX_WHEN_SLOW
def test_sums_and_transforms_agree(monkeypatch, backend):
    model = mpjax.heisenberg(lattice.kagome((3, 4)).without([5]), -1.0)
    q = 2 * np.pi * np.random.default_rng(0).integers(-9, 9, (2, 9, 2)) / [3, 4]
    arguments = 0, model, 1.0, q @ np.linalg.inv(model.lattice._cell).T, np.arange(-3, 4), 4
    options = {"start": "random", "sweeps": 5, "backend": backend, "check_step": False}
    by_sums = mpjax.spectrum(*arguments, **options).intensity.value
    monkeypatch.setattr(analyser, "_MOST_SUMS", 0)
    assert by_sums.shape == (2, 9, 7)
    np.testing.assert_allclose(mpjax.spectrum(*arguments, **options).intensity.value, by_sums, 1e-3)


@pytest.mark.slow
@pytest.mark.longest
def test_a_large_lattice_has_the_same_magnons(native):
    box, q = lattice.square(176), np.pi * np.array([[0.5, 0], [1, 0.5]])
    model, energies = mpjax.heisenberg(box, field=1.0), np.linspace(2, 9, 15)
    found = mpjax.spectrum(11, model, T, q, energies, 400, start="ordered", sweeps=30)
    omega = 5 - cosines(box, q)
    assert_has_lines(found, (omega, T / omega))


def small(**options):
    usual = {"wavevectors": mpjax.ZonePath(), "energies": np.linspace(0, 6, 61), "paths": 40}
    return mpjax.spectrum(0, **{"model": CHAIN, "temperature": 0.3, **usual, **options})


@pytest.mark.parametrize("powder", [{}, slow({"wavevectors": [1.0, 2.0], "powder": True})])
def test_pauses_and_added_paths_change_nothing(powder, tmp_path, monkeypatch):
    expected = small(sweeps=50, **powder)
    monkeypatch.setattr(session, "_CALL_SECONDS", 0)
    options = {"checkpoint": tmp_path, "sweeps": 50, **powder}
    small(paths=10, **options)
    for pauses in (10, 120, 200):
        interrupted(lambda: small(**options), pauses)
    found = small(**options)
    for name in ("intensity", "step_error"):
        np.testing.assert_equal(vars(getattr(found, name)), vars(getattr(expected, name)))
    with pytest.raises(ValueError, match=r"of another run: there resolution is 0\.2"):
        small(resolution=0.5, **options)


def test_it_is_saved_and_shown(tmp_path):
    found = small(wavevectors=mpjax.ZonePath([[0], [0.5]], ["$Γ", "X$^"]), quantum=True)
    found.save(tmp_path / "S.nc")
    loaded = mpjax.load(tmp_path / "S.nc")
    assert (repr(loaded), loaded.to_csv()) == (repr(found), found.to_csv())
    np.testing.assert_equal(vars(loaded.step_error), vars(found.step_error))
    assert (loaded.parameters, loaded.equilibrated) == (found.parameters, True)
    assert len(found.to_csv().splitlines()) == 1 + 5 * 61
    ticks = loaded.plot(tmp_path / "S.png").axes[0].get_xticklabels()
    assert [each.get_text() for each in ticks] == ["$Γ", "X$^"]
    assert len(small(wavevectors=[np.pi]).plot(tmp_path / "S.png").axes[0].lines) == 1


def test_a_path_takes_the_wavevectors_that_a_hexagonal_supercell_holds():
    model = mpjax.heisenberg(lattice.triangular(12))
    found = small(model=model, paths=1, sweeps=1, start="ordered", energies=[0, 5])
    lengths = np.linalg.norm(found.wavevectors, axis=1)[[place for place, _ in found._ticks]]
    np.testing.assert_allclose(lengths, [0, 2 * np.pi / np.sqrt(3), 4 * np.pi / 3, 0], atol=1e-6)
    assert len(found.wavevectors) == 1 + 6 + 2 + 4 and np.isnan(found.intensity.error).all()


@pytest.mark.parametrize(
    ("options", "category", "note"),
    [
        ({"wavevectors": [[0.7], [np.pi]]}, RuntimeWarning, "cannot hold 1 of the 2.*0.085"),
        ({"energies": np.linspace(0, 100, 11)}, RuntimeWarning, "no spin precesses faster than"),
        ({"sweeps": 1, "paths": 256}, mpjax.EquilibriumWarning, "Not equilibrated"),
        (
            {"step": 0.3, "resolution": 0.05, "temperature": 0.01, "paths": 128},
            RuntimeWarning,
            "The step is too long.*Give step=",
        ),
    ],
)
def test_a_note_says_what_was_done_or_is_doubtful(options, category, note):
    with pytest.warns(category, match=note) as caught:
        found = small(**options)
    assert str(caught[0].message) in found.notes
    assert (found.trusted, found.equilibrated) == ("step" not in options, "sweeps" not in options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": mpjax.xy(lattice.chain(4))}, "needs Heisenberg spins"),
        ({"model": ferrimagnet(moments=None).model(2)}, "has no moments"),
        ({"model": ferrimagnet().model(2), "neutron": True}, "needs each atom's ion"),
        ({"model": mpjax.heisenberg(lattice.from_bonds([[0, 1]]))}, "needs positions"),
        ({"temperature": [1, 2]}, "one number"),
        ({"wavevectors": [[0, 1]]}, "last axis of 1"),
        ({"wavevectors": mpjax.ZonePath(np.eye(2))}, "each of the 1 axes"),
        ({"powder": True}, "list of lengths"),
        ({"energies": [2, 1]}, "must rise"),
        ({"energies": [0, 20], "step": 0.2}, "resolves energies only up to 15.7"),
        ({"resolution": 1e-9}, "Give a coarser one"),
        ({"resolution": 0}, "greater than zero"),
        ({"step": 1.0}, "can turn by 3 radians"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        small(**options)


def test_the_command_goes_from_a_file_to_the_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = "lattice = 'square'", "a = 3.0", "J = 2.0", "units = 'meV'", "sign = '-'"
    more = "pairs = 'once'", "spin_length = 1.5", "g = 2.0", "ions = 'Cr3+'", "anisotropy = 0.2"
    Path("layer.toml").write_text("\n".join([*lines, *more]))
    command = ["spectrum", "layer.toml", "--size", "4", "--paths", "16"]
    main(command)
    assert Path("layer-spectrum.png").read_bytes().startswith(b"\x89PNG")
    cold = ["-T", "0.1", "--start", "ordered", "--sweeps", "200"]
    main([*command, *cold, "--path", "X=1/2,0", "0.5,0.5", "--neutron", "-o", "S.nc"])
    capsys.readouterr()
    main(["show", "S.nc", "--json"])
    shown = json.loads(capsys.readouterr().out)
    peaks = np.array(shown["energies"])[np.argmax(shown["intensity"]["value"], axis=1)]
    np.testing.assert_allclose(peaks, np.array([12, 18, 24]) + 0.6, atol=shown["resolution"] / 2)
    assert 25 < shown["energies"][-1] < 33 and shown["intensity"]["unit"] == "barn/(sr meV)"
    for wrong in (["--path", "0,x"], ["--lengths", "1"], ["--path", "0,0", "1,0,0"]):
        with pytest.raises(SystemExit, match="1"):
            main([*command, *wrong])


def test_the_command_takes_a_molecule(tmp_path, capsys):
    """Two spins of length S turn about their sum, at up to 2 J S."""
    cell = "cell = [[9, 0, 0], [0, 9, 0], [0, 0, 9]]", "positions = [[0, 0, 0], [0.3, 0, 0]]"
    rest = "units = 'meV'", "sign = '-'", "pairs = 'once'", "spin_length = 2.5", "g = 2.0"
    (tmp_path / "m.toml").write_text("\n".join([*cell, "bonds = [[0, 1, [0, 0, 0], 2.0]]", *rest]))
    main(["spectrum", str(tmp_path / "m.toml"), "--powder", "--lengths", "1", "--json"])
    shown = json.loads(capsys.readouterr().out)
    (intensity,), energies = shown["intensity"]["value"], np.array(shown["energies"])
    assert energies[10 + np.argmax(intensity[10:])] == pytest.approx(10, abs=0.4)
