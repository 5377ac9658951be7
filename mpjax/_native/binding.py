"""Loading the compiled kernels, and calling them through jax.ffi."""

import ctypes
import functools
import importlib.metadata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from mpjax._model.spaces.space import FLIP_OFFERED, Space, unit_vectors
from mpjax._tracing import Array

INTERFACE = 13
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
    "easy clusters",
    "loops",
)
IN_ORDER = (*KINDS[:3], "heat bath", "overrelaxation")  # those that visit the sites by colour
_ADVANCE, _REPACK, _DRAW = "mpjax_advance", "mpjax_repack", "mpjax_draw"
_TAKE_BLOCK, _PUT_BLOCK = "mpjax_take_block", "mpjax_put_block"
_ROOM = 16  # as `kRoom` in spaces/discrete.h
_FILE = "mpjax/_native/libkernels.so"
_REINSTALL = "Install a C++17 compiler (GCC or Clang), then reinstall mpjax."


class Library(NamedTuple):
    lanes: tuple[int, ...]  # the vector widths that this processor can run, widest first
    problem: str | None = None  # why there are none


class Arguments(NamedTuple):
    """In the order of `advance` in handler.cc. task.h gives their shapes."""

    spins: Array
    accepted: Array
    places: Array
    swaps: Array
    keys: Array
    beta: Array
    model_index: Array
    widths: Array
    # Blocks in use, first sweep, steps, interval, first sweep whose swaps count, and threads.
    control: Array
    program: Array


class Options(NamedTuple):
    """What is fixed when a call is compiled."""

    space: Space
    streams: int
    ladder: int
    stores: bool  # the states that it measures
    lanes: int  # of the vectors. A block with fewer is one path in domains.
    kernel: str | None = None  # if it is not that of the space


class Table(NamedTuple):
    name: str
    width: int
    values: Array
    rows: Array | None  # if it differs between models
    slots: int = 0  # in domains, its entries for each site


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
        for target in (_ADVANCE, _REPACK, _DRAW, _TAKE_BLOCK, _PUT_BLOCK):
            capsule = jax.ffi.pycapsule(getattr(compiled, target))
            jax.ffi.register_ffi_target(target, capsule, platform="cpu")
        _trial_call()
    except (OSError, AttributeError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        return Library((), f"The native kernels do not work here ({cause}). {_REINSTALL}")
    return Library(tuple(lanes for lanes in (16, 8, 4) if compiled.mpjax_supports(lanes)))


def call(
    arguments: Arguments,
    tables: Sequence[Table],
    layout: Sequence[Array],
    record_shape: tuple[int, int],
    options: Options,
) -> Sequence[jax.Array]:
    """Returns the first four arguments anew, (blocks, *record_shape, lanes) records, and states."""
    (blocks, sites, components, lanes), space = arguments.spins.shape, options.space
    states = blocks * record_shape[0] if options.stores else 0, components, lanes, sites
    made = (
        jax.ShapeDtypeStruct((blocks, *record_shape, lanes), np.float32),
        jax.ShapeDtypeStruct(states, np.uint8 if space.is_sign else np.float32),
    )
    changed = [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in arguments[:4]]
    function = jax.ffi.ffi_call(
        _ADVANCE,
        [*changed, *made],
        vmap_method="sequential",
        input_output_aliases={number: number for number in range(len(changed))},
    )
    tables = [*tables, *_tables_of_space(space)]
    arrays = [each for table in tables for each in (table.values, table.rows) if each is not None]
    rows = [0 if table.rows is None else table.values.shape[1] for table in tables]
    return function(
        *arguments,
        *arrays,
        *layout,
        table_names=" ".join(table.name for table in tables),
        table_widths=np.array([table.width for table in tables], np.int64),
        table_rows=np.array(rows, np.int64),
        table_slots=np.array([table.slots for table in tables], np.int64),
        # The file of a space has one name in both languages.
        space=options.kernel or type(space).__module__.rpartition(".")[2],
        dimension=np.int64(space.dimension),
        flip_offered=np.float32(FLIP_OFFERED),
        streams=np.int64(options.streams),
        ladder=np.int64(options.ladder),
        lanes=np.int64(options.lanes),
    )


def repack(spins: Array, to_user: Array, shape: tuple[int, ...], threads: int) -> jax.Array:
    """From (paths, sites, components) to the kernels' blocks, or back, as `shape` says."""
    made = jax.ShapeDtypeStruct(shape, np.float32)
    function = jax.ffi.ffi_call(_REPACK, made, vmap_method="sequential")
    return function(spins, to_user, threads=np.int64(threads))


def take_block(spins: Array, to_user: Array, block: Array, lanes: int) -> tuple[jax.Array, ...]:
    """From (paths, sites, components), one block's (sites, lanes) array for each component."""
    _, sites, components = spins.shape
    made = [jax.ShapeDtypeStruct((sites, lanes), np.float32)] * components
    return tuple(jax.ffi.ffi_call(_TAKE_BLOCK, made)(spins, to_user, block))


def put_block(spins: Array, to_user: Array, block: Array, new: Sequence[Array]) -> jax.Array:
    """The reverse of `take_block`, in place."""
    made = jax.ShapeDtypeStruct(spins.shape, np.float32)
    function = jax.ffi.ffi_call(_PUT_BLOCK, made, input_output_aliases={0: 0})
    return function(spins, to_user, block, *new)


def draw(a: Array, b: Array, counters: Array, stream: int, second: bool) -> jax.Array:
    """(counters, lanes): one of the two words that the `QuickKey` of `a` and `b` gives."""
    made = jax.ShapeDtypeStruct((len(counters), len(a)), np.uint32)
    return jax.ffi.ffi_call(_DRAW, made)(a, b, counters, stream=np.uint32(stream), second=second)


def _tables_of_space(space: Space) -> list[Table]:
    """Each row is followed by enough room to load any vector."""
    if space.states is None or space.mirrors is None:
        return []
    rows = {"states": space.states.T, "mirrors": space.mirrors[None]}
    return [
        Table(name, row.shape[1], np.pad(row, [(0, 0), (0, _ROOM)]).astype(np.float32), None)
        for name, row in rows.items()
    ]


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
    no_blocks = Arguments(
        spins=ones((1, 1, 1, 4)),
        accepted=ones((1, 1, 4)),
        places=zeros((1, 4)),
        swaps=zeros((1, 4)),
        keys=np.ones((1, 2, 4), np.uint32),
        beta=ones((1, 4)),
        model_index=zeros((1, 4)),
        widths=ones((1, 1, 4)),
        control=zeros(6),
        program=zeros((1, 2)),
    )
    tables = [Table("J", 1, ones(1), None)]
    with jax.ensure_compile_time_eval(), jax.default_device(jax.local_devices(backend="cpu")[0]):
        options = Options(unit_vectors(1), streams=1, ladder=1, stores=False, lanes=4)
        jax.block_until_ready(call(no_blocks, tables, [zeros(1)] * 3, (1, 2), options))
