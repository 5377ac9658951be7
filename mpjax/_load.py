"""Opening what a run has stored."""

from pathlib import Path

from mpjax._files import FilePath, require_local
from mpjax._results.result import Result
from mpjax._running.stored import result_so_far


def load(path: FilePath) -> Result:
    """Read what a run has stored, with this or any earlier release.

    Args:
        path: A result file, or a checkpoint directory, even during its run.

    Returns:
        A `Result`. That of a checkpoint has the samples so far.

    Example:
        >>> model = mpjax.ising(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, [3.0, 4.0], sweeps=100)
        >>> result.save("run.nc")
        >>> mpjax.load("run.nc").parameters["paths"]
        1000
    """
    require_local(path)
    if Path(path).expanduser().is_dir():
        return result_so_far(path)
    from mpjax._results import netcdf

    return Result(**netcdf.load(path))
