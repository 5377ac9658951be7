"""Result files.

The root group is `Result.to_xarray()`, and the group `model` holds the model's arrays. After the
netCDF data come a tag and a SHA-256 of all bytes before them, which other readers ignore. It is
checked first, because HDF5 loads some damage silently and hangs on other.
"""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr

from mpjax import _tree
from mpjax._files import FilePath, replacing
from mpjax._model import storage
from mpjax._results.result import STARTS, Result, Samples

FORMAT = 1
_TAG = b"mpjax-sha256:"
_SEAL = len(_TAG) + 64
_LAST_AXES = {
    "magnetization": "component",
    "sublattice_magnetization": "atom",
    "longest_wave": "axis",
}


def to_dataset(result: Result) -> xr.Dataset:
    rank = result.temperature.ndim
    grid = ["temperature"] if rank == 1 else [f"temperature_{axis}" for axis in range(rank)]
    variables: dict[str, Any] = {}

    def own_axes(name: str, count: int) -> list[str]:
        return [_LAST_AXES.get(name, f"{name}_{axis}") for axis in range(count)]

    estimates = result._estimates | {f"observable_{k}": v for k, v in result.observables.items()}
    if result.sublattice_magnetization:
        estimates["sublattice_magnetization"] = result.sublattice_magnetization
    for name, estimate in estimates.items():
        axes = grid + own_axes(name, np.ndim(estimate.value) - rank)
        variables[name], variables[f"{name}_error"] = (axes, estimate.value), (axes, estimate.error)
    verdicts = [-1 if each is None else each for each in np.ravel(result.equilibrated)]
    variables["equilibrated"] = (
        grid,
        np.array(verdicts, np.int8).reshape(result.temperature.shape),
        {"flag_values": np.array([-1, 0, 1], np.int8), "flag_meanings": "unknown no yes"},
    )
    for name, values in result.samples._arrays.items():
        axes = [*grid, "path", "measurement", *own_axes(name, values.ndim - rank - 2)]
        variables[f"sample_{name}"] = axes, values
    meanings = {"flag_values": np.arange(4, dtype=np.int8), "flag_meanings": " ".join(STARTS)}
    variables["start"] = "path", result._starts, meanings
    if result.spins is not None:
        variables["spins"] = [*grid, "path", "site", "component"], result.spins
    if result.swap_rates is not None:
        variables["swap_rates"] = "pair", result.swap_rates
    attributes = {
        "format_version": FORMAT,
        "model": repr(result.model),
        **{name: json.dumps(getattr(result, name)) for name in ("parameters", "versions", "notes")},
    }
    return xr.Dataset(variables, {"temperature": (grid, result.temperature)}, attributes)


def save(result: Result, path: FilePath) -> None:
    if jax.process_index() != 0:
        return
    skeleton, arrays = _tree.split(storage.pack(result.model))
    model = xr.Dataset(
        {f"array_{i}": (f"entry_{i}", array) for i, array in enumerate(arrays)},
        attrs={"description": json.dumps(skeleton)},
    )
    with replacing(path) as temporary:
        # Through a Python file, so that a full disk is an OSError and not a crash inside HDF5.
        image = io.BytesIO()
        to_dataset(result).to_netcdf(image, engine="h5netcdf")
        model.to_netcdf(image, mode="a", group="model", engine="h5netcdf")
        with temporary.open("wb") as file:
            file.write(image.getbuffer())
            file.write(_seal(image.getbuffer()))


def load(path: FilePath) -> Result:
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise type(error)(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not content.startswith(b"\x89HDF") and _TAG not in content[-_SEAL:]:
        raise ValueError(f"{path} is not an mpjax result. Give a file that Result.save wrote.")
    if content[-_SEAL:] != _seal(memoryview(content)[:-_SEAL]):
        raise ValueError(
            f"{path} is damaged, or was not written by mpjax: its checksum is wrong or missing. "
            "Restore it from a backup. A file that another program changed opens with xarray."
        )
    data = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    if data.attrs["format_version"] > FORMAT:
        raise ValueError(
            f"{path} has format version {data.attrs['format_version']}, but this mpjax reads up "
            f"to version {FORMAT}. Upgrade mpjax."
        )
    model = xr.load_dataset(io.BytesIO(content), group="model", engine="h5netcdf")
    record = _tree.join(
        json.loads(model.attrs["description"]), lambda i, _: model[f"array_{i}"].values
    )
    arrays = {str(name): variable.values for name, variable in data.variables.items()}
    samples = {k.removeprefix("sample_"): v for k, v in arrays.items() if k.startswith("sample_")}
    return Result(
        storage.unpack(record),
        arrays["temperature"],
        Samples._from_arrays(samples),
        json.loads(data.attrs["parameters"]),
        json.loads(data.attrs["versions"]),
        tuple(json.loads(data.attrs["notes"])),
        arrays.get("spins"),
        arrays.get("swap_rates"),
        arrays["start"],
    )


def _seal(content: memoryview) -> bytes:
    return _TAG + hashlib.sha256(content).hexdigest().encode()
