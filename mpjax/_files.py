"""Writing a file so that it is either whole or untouched."""

import contextlib
import errno
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

FilePath = str | os.PathLike[str]

_CANNOT_FLUSH = {errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.EACCES, errno.EBADF}
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a temporary file, which takes the place of `path` if all goes well."""
    with _beside(path) as (target, temporary):
        yield temporary
        flush(temporary)
        temporary.replace(target)
        flush(target.parent)


def require_writable(path: FilePath) -> None:
    with _beside(path):
        pass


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
def _beside(path: FilePath) -> Iterator[tuple[Path, Path]]:
    require_local(path)
    target = Path(path).expanduser().resolve()
    temporary = target.parent / f".mpjax-{secrets.token_hex(6)}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise OSError("it is a directory" if target.is_dir() else "it is not a regular file")
        if not target.parent.is_dir():
            raise FileNotFoundError(f"the directory {target.parent} does not exist")
        temporary.touch(exist_ok=False)
        try:
            yield target, temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        cause = error.strerror or str(error)
        raise type(error)(f"Cannot write {path}: {cause}. Choose another path.") from error
