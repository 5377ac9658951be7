"""Checkpoints are Orbax's: it restores them, and costs nothing to a run that has none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import _tree
from mpjax._running.checkpoint import Store
from tests.helpers import finish, python, simulate
from tests.jobs import newest

RUN = "mpjax.simulate(0, mpjax.ising(mpjax.lattice.chain(4)), 9.0, paths=8, sweeps=50{})"


def test_plain_orbax_restores_the_arrays_by_name(tmp_path):
    model = mpjax.heisenberg(mpjax.lattice.chain(5), J=[1, 2, 3, 4, 5])
    result = simulate(0, model, 1.5, paths=6, sweeps=9, keep_spins=True, checkpoint=tmp_path / "a")
    script = f"""
import numpy, sys, orbax.checkpoint as ocp
found = ocp.PyTreeCheckpointer().restore({str(newest(tmp_path / "a") / "arrays")!r})
assert "mpjax" not in sys.modules
spins, J = found["progress"]["sampling"]["spins"], found["request"]["model"]["parameters"]["J"]
numpy.savez({str(tmp_path / "found.npz")!r}, spins=spins, J=J)
"""
    finish(python("-c", script))
    with np.load(tmp_path / "found.npz") as found:
        np.testing.assert_array_equal(found["spins"][:, 0], result.spins)
        np.testing.assert_array_equal(found["J"], model.J)


def test_a_checkpoint_does_not_tell_where_it_was_written(tmp_path):
    simulate(0, mpjax.ising(mpjax.lattice.chain(4)), 2.0, sweeps=9, checkpoint=tmp_path)
    files = [path for path in newest(tmp_path).rglob("*") if path.is_file()]
    assert files and not [path for path in files if tmp_path.name.encode() in path.read_bytes()]


def test_only_a_checkpoint_imports_orbax_and_logging_stays_as_it_was(tmp_path):
    script = f"""
import logging, sys, mpjax
{RUN.format("")}
assert not {{"orbax", "tensorstore"}} & set(sys.modules)
{RUN.format(f", checkpoint={str(tmp_path)!r}")}
mpjax.load({str(tmp_path)!r})
assert "orbax.checkpoint" in sys.modules
assert (logging.root.handlers, logging.root.level) == ([], logging.WARNING)
"""
    process = python("-c", script)
    assert process.communicate(timeout=600) == ("", "")
    assert process.returncode == 0


ARRAYS = st.builds(
    lambda shape, dtype: np.arange(np.prod(shape, dtype=int)).reshape(shape).astype(dtype).T,
    st.lists(st.integers(0, 3), max_size=3),
    st.sampled_from([bool, np.int8, np.uint32, np.int64, np.float32, np.float64, np.complex64]),
)
KEYS = st.sampled_from(["a", "A", "a.b", "a -> b", "a_b", "b", "", "/", "..", "0", "磁", "x" * 300])
TREES = st.recursive(
    ARRAYS | st.none() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=5),
    max_leaves=8,
)


@given(tree=TREES)
@settings(max_examples=15)
def test_any_tree_comes_back(tree, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree")
    Store(folder).save({"tree": tree})
    assert _tree.digest(Store(folder).load()["tree"]) == _tree.digest(tree)


@pytest.mark.parametrize("keys", [("J", "j"), ("a.b", "a/b", "a_b", "a_b_2"), ("x" * 99, "x" * 98)])
def test_names_that_could_collide_get_files_of_their_own(keys, tmp_path):
    Store(tmp_path).save({key: np.full(2, number) for number, key in enumerate(keys)})
    folders = {path.name.lower() for path in newest(tmp_path).glob("arrays/*") if path.is_dir()}
    assert len(folders) == len(keys)
    assert [Store(tmp_path).load()[key][0] for key in keys] == list(range(len(keys)))
