"""Turn on the further options of SEAPODYM 4 in a copy of the synthetic run, whose grid is 12 rows of 30 cells."""

import numpy as np

from seapodym_xr.io.dym import DymFile, write_maps
from seapodym_xr.time import Clock

THERMAL = """<gaussian_thermal_function tun="0"/> <thermal_func>
<delta1 tun="0.04"> <variable min="0" max="0.05" use="true"/> </delta1> <delta2 tun="0.015"/> <delta3 tun="0.25"/>
</thermal_func>"""
FOOD = '<food_requirement_in_mortality tun="1"/> <forage_ration tun="0.06"/> <residual_competition tun="0.01"/>'


def in_steps_of(folder, days, last='year="2001" month="7" day="1"'):
    """Each step has its month's ocean. The files begin one step before the run."""
    clock = Clock((2001, 1, 15), days)
    steps = range(-1 if days < 15 else 0, 340 // days)
    months = np.array([clock.date(step).month - 1 for step in steps])
    for path in [*folder.path.glob("ocean/*.dym"), *folder.path.glob("ocean/forage/*.dym")]:
        file = DymFile(path)
        if len(file.levels) == 12:
            levels = [clock.decimal_year(step) for step in steps]
            write_maps(path, file.read(months), file.lon, file.lat, levels, file.mask, overwrite=True)
    return folder.set(deltaT=days).edit("<save_last_date [^>]*>", f"<save_last_date {last}/>")


def zone_numbers():
    """North first: two zones in the west, a third that no tag names, and the open ocean."""
    numbers = np.ones((12, 30), int)
    numbers[4:6, 7:10] = -1
    numbers[6:8, 7:9] = -2
    numbers[6:8, 12] = -3
    return numbers


def with_zones(folder):
    np.savetxt(folder.path / "ocean/zones.txt", zone_numbers(), "%d")
    names = '<EEZ> <eez0 name="North" id="-1"/> <eez1 name="South" id="-2"/> </EEZ>'
    return folder.add(f'<nb_EEZ value="2"/> <str_file_maskEEZ value="zones.txt"/> {names}')


def with_protected_areas(folder, scenarios, actual_effort=True):
    np.savetxt(folder.path / "ocean/zones.txt", zone_numbers(), "%d")
    return folder.add(
        f"""<mpa_simulation> <isON value="1"/> <nb_mpa value="2"/> <mpa_mask value="zones.txt"/>
        <mpa_IDs>-1 -2</mpa_IDs> <mpa_scenario>{scenarios}</mpa_scenario> <mpa_S1_X>40 40</mpa_S1_X>
        <mpa_fisheries>1 0 0</mpa_fisheries> <actual_eff use="{str(actual_effort).lower()}"/> </mpa_simulation>"""
    )


def write_input(folder, name, maps):
    """Monthly maps, south first, for a fit."""
    _, rows, columns = maps.shape
    (folder.path / "output").mkdir(exist_ok=True)
    levels = 2001 + (np.arange(len(maps)) + 0.5) / 12
    path = folder.path / "output" / name
    write_maps(path, maps, np.arange(columns), np.arange(rows), levels, np.ones((rows, columns)), overwrite=True)
