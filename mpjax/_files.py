"""Writing a file so that it is either whole or untouched."""

import contextlib
import csv
import errno
import io
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

FilePath = str | os.PathLike[str]

_CANNOT_FLUSH = {errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.EACCES, errno.EBADF}
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_MOST_LINKS = 40  # in a row, as Linux follows


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a temporary file, which takes the place of `path` if all goes well.

    If `path` is a stream, such as /dev/stdout or a pipe, the file is written to that.
    """
    require_local(path)
    with _explained(path):
        if is_stream(path):
            with tempfile.TemporaryDirectory() as folder:
                temporary = Path(folder, f"stream{Path(path).suffix}")
                yield temporary
                _pour(temporary, path)
            return
        with _beside(path) as (target, temporary):
            yield temporary
            flush(temporary)
            temporary.replace(target)
            flush(target.parent)


def require_writable(path: FilePath, size: int = 0) -> None:
    """`size` is the fewest bytes that the file will have."""
    require_local(path)
    with _explained(path):
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
        elif not is_stream(path):
            with _beside(path) as (target, _):
                _require_room(target.parent, size)


def is_stream(path: FilePath) -> bool:
    file = Path(path).expanduser()
    return _descriptor(path) is not None or file.is_fifo() or file.is_char_device()


def require_local(path: FilePath) -> None:
    """Refuse an address such as gs://bucket/run, of which a `Path` keeps only one slash."""
    slashes = "//" if isinstance(path, str) else "/"
    if address := re.match(rf"([A-Za-z][A-Za-z0-9+.-]+):{slashes}", os.fspath(path)):
        raise ValueError(
            f"mpjax cannot use {address[1]}:// addresses, such as {path}. Give a path on a local "
            "or mounted file system."
        )


def flush(path: Path) -> None:
    """Push a file or a directory's entries to the disk, where the system can."""
    if os.name != "posix":
        return
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:
            raise


def remedy_for(error: OSError, otherwise: str) -> str:
    return "Free some space there." if error.errno in _NO_ROOM else otherwise


@contextlib.contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        raise type(error)(f"Cannot write {path}: {cause}. Choose another path.") from error


@contextlib.contextmanager
def _beside(path: FilePath) -> Iterator[tuple[Path, Path]]:
    target = Path(path).expanduser().resolve()
    temporary = target.parent / f".mpjax-{secrets.token_hex(6)}{target.suffix}"
    if target.exists() and not target.is_file():
        raise OSError("it is a directory" if target.is_dir() else "it is not a regular file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the directory {target.parent} does not exist")
    temporary.touch(exist_ok=False)
    try:
        yield target, temporary
    finally:
        temporary.unlink(missing_ok=True)


def _require_room(folder: Path, size: int) -> None:
    needs = f"it needs at least {size:,} bytes"
    disk = shutil.disk_usage(folder)
    if disk.total and size > disk.total - disk.used:  # some file systems report no sizes
        raise OSError(f"{needs}, but {disk.total - disk.used:,} are free there")
    if os.name == "posix":
        import resource

        if 0 <= (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) < size:
            raise OSError(f"{needs}, but ulimit -f allows {limit:,}")


def _descriptor(path: FilePath) -> int | None:
    """The number of the open file that `path` stands for, as /dev/stdout does for 1."""
    link = Path(path).expanduser().absolute()
    for _ in range(_MOST_LINKS):
        if link.name.isdigit() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _pour(file: Path, stream: FilePath) -> None:
    """Through the open descriptor if there is one, since opening its file anew would empty it."""
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    number = _descriptor(stream)
    opened = os.open(Path(stream).expanduser(), os.O_WRONLY) if number is None else os.dup(number)
    with os.fdopen(opened, "wb") as sink, file.open("rb") as source:
        shutil.copyfileobj(source, sink)


def csv_of(columns: Mapping[str, Any], path: FilePath | None) -> str:
    """With a row for each entry of the columns. It is written too, if there is a path."""
    rows = zip(*(np.ravel(values).tolist() for values in columns.values()), strict=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    if path is not None:
        write_text(path, text.getvalue())
    return text.getvalue()


def write_text(path: FilePath, text: str) -> None:
    """A name that UTF-8 cannot hold, as a file's may be, is written with escapes."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
