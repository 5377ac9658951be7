"""Loading the compiled kernels, and calling them through jax.ffi."""

import ctypes
import functools
import importlib.metadata
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from mpjax._model.tables import Tables
from mpjax._updates.base import Update

INTERFACE = 1
KINDS = (
    *(
        f"{order} {kind}"
        for order in ("checkerboard", "random")
        for kind in ("sphere", "cone", "angles")
    ),
    "heat bath",
    "overrelaxation",
    "swendsen-wang",
    "wolff",
)
_TARGET = "mpjax_advance"
_FILE = "mpjax/_native/libkernels.so"
_REINSTALL = "Install a C++17 compiler (GCC or Clang), then reinstall mpjax."


class Library(NamedTuple):
    lanes: tuple[int, ...]  # the vector widths that this processor can run, widest first
    problem: str | None = None  # why there are none


@functools.cache
def library() -> Library:
    path = _find()
    if path is None:
        return Library((), f"mpjax was installed without its native kernels. {_REINSTALL}")
    try:
        compiled = ctypes.CDLL(str(path))
        if compiled.mpjax_interface() != INTERFACE:
            return Library(
                (), f"The native kernels are from another version of mpjax. {_REINSTALL}"
            )
        jax.ffi.register_ffi_target(
            _TARGET, jax.ffi.pycapsule(compiled.mpjax_advance), platform="cpu"
        )
        _trial_call()
    except (OSError, AttributeError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        return Library((), f"The native kernels do not work here ({cause}). {_REINSTALL}")
    return Library(tuple(lanes for lanes in (16, 8, 4) if compiled.mpjax_supports(lanes)))


def advance(
    update: Update,
    tables: Tables,
    weights: jax.Array,
    paths: tuple[jax.Array, ...],
    control: jax.Array,
    capacity: int,
    threads: int,
) -> tuple[jax.Array, ...]:
    """Run the kernel on `paths`, which is (spins, tally, keys, beta, widths) in blocks.

    `control` is (blocks in use, first sweep, steps, interval). Returns spins, tally and records.
    """
    program = np.array([(KINDS.index(str(part._kind)), n) for part, n in update._parts], np.int32)
    layout = tables.layout
    model = layout.neighbours, layout.lower, tables.couplings, tables.field, tables.axis
    return _call(paths, (control, program, *model, tables.anisotropy, weights), capacity, threads)


def _call(paths: Any, shared: Any, capacity: int, threads: int) -> tuple[jax.Array, ...]:
    spins, tally = paths[:2]
    blocks, _, components, lanes = spins.shape
    columns = 1 + shared[-1].shape[1] * components
    shapes = (spins.shape, tally.shape, (blocks, capacity, columns, lanes))
    call = jax.ffi.ffi_call(
        _TARGET,
        [jax.ShapeDtypeStruct(shape, np.float32) for shape in shapes],
        vmap_method="sequential",
        input_output_aliases={0: 0, 1: 1},
    )
    return tuple(call(*paths, *shared, threads=np.int64(threads)))


def _find() -> Path | None:
    """Beside this file, or with the installed package when a checkout hides that."""
    places = [Path(__file__).parents[2] / _FILE]
    places += [
        Path(str(each.locate_file(_FILE)))
        for each in importlib.metadata.distributions(name="mpjax")
    ]
    return next((path for path in places if path.is_file()), None)


def _trial_call() -> None:
    """XLA can accept a handler and still fail to call it."""
    ones = functools.partial(np.ones, dtype=np.float32)
    zeros = functools.partial(np.zeros, dtype=np.int32)
    paths = (
        ones((1, 1, 1, 4)),
        ones((1, 1, 4)),
        np.ones((1, 2, 4), np.uint32),
        ones((1, 4)),
        ones((1, 1, 4)),
    )
    shared = (
        zeros(4),
        zeros((1, 2)),
        zeros((1, 1)),
        zeros(1),
        *[ones((1, 1))] * 3,
        ones(1),
        ones((1, 1)),
    )
    with jax.ensure_compile_time_eval(), jax.default_device(jax.local_devices(backend="cpu")[0]):
        jax.block_until_ready(_call(paths, shared, 1, 1))
