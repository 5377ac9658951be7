"""`mpjax fit MgCr2O4.toml`, with the two files of data from elsewhere.

python -m experiments.fits.spinel DIFFUSE SUSCEPTIBILITY [flags of mpjax fit]

The first file has the columns h, k, l and intensity, at 20 K. The second has T in kelvin and chi
in emu / (Oe mol Cr).
"""

import shutil
import sys
import tempfile
from pathlib import Path

from mpjax import _cli

STUDY = Path(__file__).with_name("MgCr2O4.toml")


def main(diffuse: str, susceptibility: str, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(diffuse, Path(folder, "MgCr2O4-diffuse-20K.csv"))
        shutil.copyfile(susceptibility, Path(folder, "MgCr2O4-susceptibility.csv"))
        _cli.main(["fit", shutil.copy(STUDY, folder), *flags])


if __name__ == "__main__":
    main(*sys.argv[1:])
