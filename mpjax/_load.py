"""Opening what a run has stored."""

from pathlib import Path
from typing import Any

from mpjax._dynamics.motion import Motion
from mpjax._dynamics.spectra.outcome import Spectrum
from mpjax._files import FilePath, require_local
from mpjax._results.result import Result
from mpjax._running.stored import result_so_far

_OTHER_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Motion, Spectrum)}


def load(path: FilePath) -> Any:
    """Read what a run has stored, with this or any earlier release.

    Args:
        path: A result file, or a checkpoint directory, even during its run.

    Returns:
        The `Result`, `Motion` or `Spectrum` that was saved. A checkpoint of `simulate` gives a
        `Result` with the samples so far.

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

    data, record = netcdf.read(path)
    if kind := _OTHER_KINDS.get(data.attrs.get("kind", "")):
        return kind._from_file(data, record)
    return Result(**netcdf.fields_of(data, record))
