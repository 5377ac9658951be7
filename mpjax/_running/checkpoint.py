"""A directory of checkpoints.

Each checkpoint is a folder `mpjax-NUMBER`, which appears by one rename once it is whole. Orbax
holds its arrays. `manifest` holds a SHA-256 line and then JSON, with the format version, all other
values, and a SHA-256 of each of Orbax's files, because Orbax itself loads a flipped bit silently.
Every later format must keep that line and the `format` entry.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpjax import _tree
from mpjax._files import flush

FORMAT = 2
_LOCK, _PARTIAL = "mpjax.lock", "mpjax.partial"
_HARMLESS = {_LOCK, _PARTIAL, ".DS_Store", "lost+found"}


class _DamageError(Exception):
    pass


class Store:
    def __init__(self, directory: Any) -> None:
        if not isinstance(directory, str | os.PathLike) or directory == "":
            raise TypeError(f"checkpoint must be the path of a directory, but is {directory!r}.")
        self.directory = Path(directory).expanduser().absolute()
        self._seen: list[Path] = []
        self._good: Path | None = None

    def __str__(self) -> str:
        return str(self.directory)

    def load(self) -> dict[str, Any] | None:
        """The newest sound checkpoint with its `format`, or None. Changes nothing."""
        if self.directory.exists() and not self.directory.is_dir():
            raise ValueError(f"{self} is a file, but a checkpoint needs a directory.")
        self._seen = self._checkpoints()
        if not self._seen:
            others = sorted({path.name for path in self.directory.glob("*")} - _HARMLESS)
            if others:
                raise ValueError(
                    f"{self} is not a checkpoint directory: it holds other files, such as "
                    f"{others[0]!r}. Give a new or empty directory."
                )
            return None
        damage = []
        for folder in reversed(self._seen):
            try:
                state = _read(folder)
            except _DamageError as error:
                if self._checkpoints() != self._seen:  # a live run removed it while it was read
                    return self.load()
                damage.append(f"{folder.name} is damaged ({error})")
                continue
            if damage:
                message = f"In {self}, {damage[0]}. Falling back to the checkpoint before it."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._good = folder
            return state
        raise ValueError(
            f"No checkpoint in {self} can be used: {'; '.join(damage)}. "
            "Restore it from a backup, or give a new directory."
        )

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock when its process dies."""
        import filelock

        lock = filelock.FileLock(self.directory / _LOCK, blocking=False)
        busy = f"Another run is using {self}. Wait for it to end, or give another directory."
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise BlockingIOError(busy) from None
        except OSError as error:
            raise OSError(
                f"Cannot write checkpoints in {self}: {error.strerror}. Give another directory."
            ) from error
        try:
            if self._checkpoints() != self._seen:
                raise BlockingIOError(busy)
            yield
        finally:
            lock.release()

    def save(self, state: dict[str, Any]) -> None:
        """Add a checkpoint, then remove all but it and the last good one."""
        partial, old = self.directory / _PARTIAL, self._checkpoints()
        folder = self.directory / f"mpjax-{_number(old[-1]) + 1 if old else 0:08d}"
        try:
            shutil.rmtree(partial, ignore_errors=True)
            _write(partial, state)
            partial.rename(folder)
            flush(self.directory)
        except (OSError, ValueError, RuntimeError) as error:  # Orbax raises all three
            shutil.rmtree(partial, ignore_errors=True)
            cause = getattr(error, "strerror", None) or " ".join(str(error).split())[:300]
            raise OSError(
                f"Cannot save a checkpoint in {self}: {cause}. Any earlier one is intact. "
                "Free some space there."
            ) from error
        for stale in set(old) - {self._good}:
            stale.rename(partial)  # so that no half-removed checkpoint is ever seen
            shutil.rmtree(partial, ignore_errors=True)
        self._good = folder

    def _checkpoints(self) -> list[Path]:
        folders = (
            p for p in self.directory.glob("mpjax-*") if re.fullmatch(r"mpjax-\d{8,}", p.name)
        )
        return sorted(folders, key=_number)


def _number(folder: Path) -> int:
    return int(folder.name.removeprefix("mpjax-"))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _orbax() -> Any:
    """A checkpointer that involves this process alone."""
    import jax
    import orbax.checkpoint as ocp

    me = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(primary_host=me, active_processes={me})
    handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=alone)
    return ocp.Checkpointer(handler, multiprocessing_options=alone)


def _write(folder: Path, state: dict[str, Any]) -> None:
    skeleton, arrays = _tree.split(state)
    folder.mkdir()
    with _orbax() as checkpointer:
        checkpointer.save(folder / "arrays", {f"a{i}": array for i, array in enumerate(arrays)})
    files = {
        p.relative_to(folder).as_posix(): _checksum(p) for p in folder.rglob("*") if p.is_file()
    }
    body = json.dumps({"format": FORMAT, "files": files, "state": skeleton}).encode()
    (folder / "manifest").write_bytes(hashlib.sha256(body).hexdigest().encode() + b"\n" + body)
    for path in (*folder.rglob("*"), folder):
        flush(path)


def _read(folder: Path) -> dict[str, Any]:
    try:
        checksum, _, body = (folder / "manifest").read_bytes().partition(b"\n")
        if checksum != hashlib.sha256(body).hexdigest().encode():
            raise _DamageError("its manifest fails its checksum")
        manifest = json.loads(body)
        if manifest["format"] > FORMAT:
            raise ValueError(
                f"The checkpoint {folder} has format version {manifest['format']}, but this mpjax "
                f"reads up to version {FORMAT}. Upgrade mpjax."
            )
        for name, expected in manifest["files"].items():
            if _checksum(folder / name) != expected:
                raise _DamageError(f"{name} fails its checksum")
    except FileNotFoundError as error:
        raise _DamageError(f"{Path(error.filename).name} is missing") from error
    try:
        with _orbax() as checkpointer:
            arrays = checkpointer.restore(folder / "arrays")
    except (OSError, ValueError) as error:
        raise _DamageError("Orbax cannot read it") from error
    state = _tree.join(manifest["state"], lambda index, dtype: arrays[f"a{index}"])
    return state | {"format": manifest["format"]}
