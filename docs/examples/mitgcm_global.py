"""A global bigeye run on MITgcm's climatology. The model has no production, so that is SYNTHETIC.

    python mitgcm_global.py FOLDER_OF_THE_BINARY_FILES run.nc

The files have no headers, so this script labels them. `prepare` does the rest.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import seapodym_xr as sx

CELL = 2.8125
EDGES = np.cumsum([0, 50, 70, 100, 140, 190, 240, 290, 340, 390, 440, 490, 540, 590, 640, 690])


def read(folder, pattern, units, south=0.5, west=0.5):
    """``south`` and ``west`` place a value within its cell: currents are on faces."""
    values = np.array([np.fromfile(path, ">f4").reshape(-1, 64, 128) for path in sorted(folder.glob(pattern))], "f4")
    coords = {"lat": (np.arange(64) + south) * CELL - 90, "lon": (np.arange(128) + west) * CELL}
    field = xr.DataArray(values, coords, ("month", "depth", "lat", "lon"), attrs={"units": units}).squeeze()
    return (
        field.assign_coords(depth=("depth", (EDGES[1:] + EDGES[:-1]) / 2, {"units": "m"}))
        if "depth" in field.dims
        else field
    )


def global_forcing(folder):
    temperature = read(folder, "Ttave.*.data", "degC")
    made_up = (
        15 + 25 * np.exp(-((temperature["lat"] / 8) ** 2)) + 25 * np.exp(-(((abs(temperature["lat"]) - 45) / 12) ** 2))
    )
    sources = [
        temperature.rename("temperature"),
        read(folder, "uVeltave.*.data", "m/s", west=0).rename("eastward_current"),
        read(folder, "vVeltave.*.data", "m/s", south=0).rename("northward_current"),
        read(folder, "o2_init.bin", "mol/m3").rename("oxygen"),
        read(folder, "depth_g77.bin", "m").rename("elevation"),
        (made_up + 0 * temperature["lon"]).rename("primary_production").assign_attrs(units="mmol C m-2 day-1"),
    ]
    forcing = sx.prepare(sources, box=(0, 360, -70, 70), period=("2001-01", "2004-12"), land_value=0)
    return forcing.compute().seapodym.with_forage()


def global_run(forcing):
    run = sx.open_experiment("bigeye").without_fishing().with_forcing(forcing).simulate()
    return run.assign_attrs(comment="Primary production is synthetic, so forage and tuna are too.")


if __name__ == "__main__":
    global_run(global_forcing(Path(sys.argv[1]))).to_netcdf(sys.argv[2])
