"""Nested dicts of arrays in a folder, through Orbax. Import this only where it is needed."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import tensorstore

Tree = dict[str, Any]


@contextlib.contextmanager
def _logging_kept() -> Iterator[None]:
    """Orbax logs through Abseil, which gives the root logger a handler if that has none."""
    handlers = logging.root.handlers[:]
    try:
        yield
    finally:
        logging.root.handlers[:] = handlers


with _logging_kept():
    import orbax.checkpoint as ocp


def save(folder: Path, tree: Tree) -> None:
    with _logging_kept(), _checkpointer() as checkpointer:
        checkpointer.save(folder, args=ocp.args.PyTreeSave(tree))
    for marker in folder.glob("commit_success.txt"):
        marker.write_text("")  # it names the folder, which is renamed next and may be shared


def restore(folder: Path) -> Tree:
    with _logging_kept(), _checkpointer() as checkpointer:
        return checkpointer.restore(folder)


def _checkpointer() -> ocp.Checkpointer:
    """One process writes and reads, whichever it is, and waits for no other."""
    process = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(primary_host=process, active_processes={process})
    types = ocp.type_handlers.create_type_handler_registry(
        (np.ndarray, _ArraysInFiles()),
        (jax.Array, ocp.type_handlers.ArrayHandler()),  # Orbax looks for it, and would log its lack
    )
    handler = ocp.PyTreeCheckpointHandler(
        use_ocdbt=False, multiprocessing_options=alone, type_handler_registry=types
    )
    # It would look for OCDBT stores to merge, and log that there are none.
    handler.finalize = lambda directory: None
    return _LoneCheckpointer(handler, multiprocessing_options=alone)


class _LoneCheckpointer(ocp.Checkpointer):
    def synchronize_next_awaitable_signal_operation_id(self) -> None:
        """A user's own checkpointers need that count to stay equal in all processes."""


class _ArraysInFiles(ocp.type_handlers.NumpyHandler):
    """Orbax's own Zarr layout, but coded in memory, with Python to write and read the files.

    TensorStore's file driver needs locks and refuses some paths, and the stock handler writes
    nothing in any process but the first.
    """

    async def serialize(
        self, values: Sequence[np.ndarray], infos: Sequence[Any], args: Any = None
    ) -> list[Any]:
        for array, info in zip(values, infos, strict=True):
            await asyncio.to_thread(_write_zarr, Path(info.parent_dir, info.name), array)
        return []  # nothing is left to wait for

    async def deserialize(self, infos: Sequence[Any], args: Any = None) -> list[np.ndarray]:
        return [_read_zarr(Path(info.parent_dir, info.name)) for info in infos]


def _write_zarr(folder: Path, array: np.ndarray) -> None:
    files = tensorstore.KvStore.open("memory://").result()
    metadata = {"chunks": array.shape, "compressor": None}
    zarr = tensorstore.open(
        {"driver": "zarr", "metadata": metadata},
        kvstore=files,
        dtype=array.dtype,
        shape=array.shape,
        create=True,
    ).result()
    zarr.write(array, can_reference_source_data_indefinitely=True).result()
    folder.mkdir()
    for name in files.list().result():
        (folder / name.decode()).write_bytes(files[name])


def _read_zarr(folder: Path) -> np.ndarray:
    files = tensorstore.KvStore.open("memory://").result()
    for path in folder.iterdir():
        files[path.name] = path.read_bytes()
    return tensorstore.open({"driver": "zarr"}, kvstore=files).result().read().result()
