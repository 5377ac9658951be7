"""The command fit."""

import warnings
from pathlib import Path
from typing import Any

import mpjax
from mpjax._cli.options import Backend, Json, Whole, print_json
from mpjax._cli.outputs import Outputs, require_outputs, write_all
from mpjax._studies.fitting import tables
from mpjax._studies.fitting.files.description import FitFile
from mpjax._studies.fitting.measured.budget import WORK
from mpjax._studies.fitting.measured.study import MOST_STEPS
from mpjax._text import wrapped


def fit(
    file: Path,
    /,
    *,
    work: float = WORK,
    steps: Whole = MOST_STEPS,
    seed: int = 0,
    backend: Backend = "auto",
    checkpoint: Path | None = None,
    checkpoint_every: float = 60.0,
    plot: Path | None = None,
    csv: Path | None = None,
    json: Json = False,
) -> None:
    """Fit a material's couplings to measured scattering, susceptibility and the like.

    Args:
        file: A TOML file that names the material, what is free in it, and the files of data.
        work: The spin updates up to which the sampling of a step may grow.
        steps: The most from each guess.
        seed: Of the random numbers.
        backend: The kernels to use. auto takes the fastest that can serve.
        checkpoint: A directory to save progress in. The same command again resumes.
        checkpoint_every: Seconds between checkpoints.
        plot: A file for a plot of the data, the model and their difference.
        csv: A file for the data and the model at every point.
    """
    study = FitFile(file)
    outputs = Outputs(csv=csv, plot=plot).paths()
    require_outputs(outputs, checkpoint, *study.paths)
    remarks = [remark for each in study.sets for remark in each.remarks]
    if not json:
        print(*wrapped(remarks), sep="\n", flush=True)

    found = _fitted(
        study,
        seed,
        work=work,
        steps=steps,
        backend=backend,
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
    )
    material = study.material(found.parameters)

    def show() -> None:
        if json:
            print_json(tables.to_json(found) | {"remarks": [*remarks, *material.notes]})
        else:
            print(f"\n{material}\n\n{found}")

    write_all({"plot": found.plot, "csv": found.to_csv}, outputs, show)
    if not found.converged:
        raise ValueError(found.notes[0])


def _fitted(study: FitFile, seed: int, **options: Any) -> mpjax.Fit:
    """Its notes are printed with it, and so are not warnings too."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=__name__)
        return mpjax.fit(
            seed,
            study.model,
            study.guesses[0],
            data=[each.data for each in study.sets],
            other_guesses=study.guesses[1:],
            larger=study.larger_model if study.larger else None,
            **options,
        )
