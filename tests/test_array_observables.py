"""Observables that are arrays, in tables, files and plots."""

import csv
import io

import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure

import mpjax
from mpjax._running.shapes import Shapes
from tests.helpers import simulate
from tests.materials import cubic

H, L = np.meshgrid(np.linspace(0, 1, 6), np.linspace(0, 2, 5))
LINE = np.outer(np.linspace(0, 1, 4), [0, 1, 1])


class Typed(mpjax.Measurement):
    label, unit = "$x^$", "=1+1"

    def record(self, model, spins):
        return spins[:2]


@pytest.fixture(scope="module")
def result():
    material = cubic(1, ions="Mn2+", moments=5)
    wanted = {
        "plane": mpjax.NeutronScattering(hkl=np.stack([H, H, L], axis=-1)),
        "line": mpjax.StructureFactor(LINE),
        "powder": mpjax.PowderScattering([0.5, 1.0]),
        "G": mpjax.Correlations(2),
        "own": Typed(),
    }
    models = mpjax.grid(lambda h: material.model(3, field=h), h=[0.0, 2.0])
    return simulate(0, models, [30.0, 40.0, 50.0], paths=8, sweeps=5, observables=wanted)


def rows(result, name):
    return list(csv.DictReader(io.StringIO(result.to_csv(observable=name))))


def test_csv_has_a_row_for_each_condition_and_entry(result):
    found, estimate = rows(result, "plane"), result.observables["plane"][1, 2, 3, 4]
    row = np.reshape(found, (2, 3, 5, 6))[1, 2, 3, 4]
    numbers = [float(row[name]) for name in ("h", "temperature", "h_", "k", "l", "plane")]
    assert numbers == pytest.approx([2, 50, 0.8, 0.8, 1.5, estimate.value])
    assert (float(row["plane_error"]), row["plane_unit"]) == (estimate.error, "barn/sr")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("line", {"qx": "0.0", "qz": "1.0", "qz_unit": "1/Angstrom"}),
        ("powder", {"q": "1.0", "q_unit": "1/Angstrom"}),
        ("G", {"distance": str(np.sqrt(18)), "distance_unit": "Angstrom"}),
        ("own", {"index_0": "1", "index_1": "2", "own_unit": "'=1+1"}),
    ],
)
def test_each_kind_has_its_coordinates(result, name, columns):
    assert columns.items() <= rows(result, name)[-1].items()


def test_printing_shows_short_arrays_whole_and_the_ends_of_long_ones(result):
    text = str(result)
    assert "174 more" in text and "q (1/Angstrom)" in text and "174 more" in result._repr_html_()
    assert str(result.observables["powder"][1, 0, 1]) in text


def test_a_file_keeps_the_coordinates(result, tmp_path):
    result.save(tmp_path / "a.nc")
    loaded = mpjax.load(tmp_path / "a.nc")
    assert str(loaded) == str(result)
    np.testing.assert_array_equal(loaded.to_xarray().observable_plane.l_of_plane, L)


@pytest.mark.parametrize(
    ("name", "at", "labels", "curves"),
    [
        ("plane", (1, 0), ("h", "l"), 0),
        ("line", None, ("qy (1/Angstrom)", "S(q)"), 6),
        ("powder", 1, ("q (1/Angstrom)", "intensity (barn/sr)"), 3),
        ("own", (0, 0), ("index_0", "index_1"), 0),
    ],
)
def test_plots(result, name, at, labels, curves):
    ax = mpjax.plot.pattern(result, name, Figure().subplots(), at=at)
    ax.figure.savefig(io.BytesIO())
    assert ((ax.get_xlabel(), ax.get_ylabel()), len(ax.containers)) == (labels, curves)
    if curves:
        np.testing.assert_array_equal(
            ax.containers[-1].lines[0].get_ydata(), result.observables[name].value[-1, -1]
        )


def test_a_wide_observable_leaves_no_room_for_spare_paths(native, monkeypatch):
    shapes, of = [], Shapes.of
    monkeypatch.setattr(Shapes, "of", lambda *given: shapes.append(of(*given)) or shapes[-1])
    wide = {"wide": lambda model, spins: jnp.tile(spins, 2000)}
    simulate(0, mpjax.xy(mpjax.lattice.chain(8)), 1.0, paths=64, sweeps=2, observables=wide)
    assert max(shape.lanes for shape in shapes) == 64


def test_wrong_choices(result):
    with pytest.raises(ValueError, match="Did you mean 'plane'"):
        result.to_csv(observable="plan")
    with pytest.raises(ValueError, match=r"has 6\. Choose one with at"):
        mpjax.plot.pattern(result, "plane")
    with pytest.raises(ValueError, match=r"whose shape is \(2, 3\)"):
        mpjax.plot.pattern(result, "plane", at=5)
