"""Opening what a run has stored."""

from pathlib import Path

from mpjax._files import FilePath
from mpjax._results.result import Result
from mpjax._running.stored import result_so_far


def load(path: FilePath) -> Result:
    """Read a result file, or the samples so far in a checkpoint directory, even during its run."""
    if Path(path).expanduser().is_dir():
        return result_so_far(path)
    from mpjax._results import netcdf

    return Result(**netcdf.load(path))
