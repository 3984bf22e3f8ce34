"""Synthetic tags, as tables and as SPC's files."""

import numpy as np
import pandas as pd

HEADER = "id tag_no yr mo day lat lon yr_rec mo_rec day_rec lat_rec lon_rec len_rel len_rec"


def random_tags(count, year, box, lengths, seed=0, sites=3):
    """Released at a few sites in the first half of the year, and found anywhere in the box within five months."""
    rng = np.random.default_rng(seed)
    west, east, south, north = box
    site = rng.integers(sites, size=count)
    released = pd.Timestamp(year, 1, 1) + pd.to_timedelta(rng.integers(0, 170, sites)[site], "D")
    return pd.DataFrame(
        {
            "release_date": released,
            "release_lat": rng.uniform(south, north, sites)[site].round(2),
            "release_lon": rng.uniform(west, east, sites)[site].round(2),
            "release_length": rng.choice(lengths, count),
            "recapture_date": released + pd.to_timedelta(rng.integers(3, 150, count), "D"),
            "recapture_lat": rng.uniform(south, north, count).round(2),
            "recapture_lon": rng.uniform(west, east, count).round(2),
        }
    )


def spc_text(tags):
    rows = [
        f"{number} T{number} {tag.release_date:%Y %m %d} {tag.release_lat} {tag.release_lon} "
        f"{tag.recapture_date:%Y %m %d} {tag.recapture_lat} {tag.recapture_lon} {tag.release_length} NA"
        for number, tag in enumerate(tags.itertuples())
    ]
    return "\r\n".join([str(len(rows)), HEADER, *rows, ""])


def write_spc_files(tags, folder):
    """One for each month of recapture. Returns their names."""
    folder.mkdir(exist_ok=True)
    names = []
    for month, rows in tags.groupby(tags["recapture_date"].dt.strftime("%Y%m")):
        names.append(f"tags_{month}15.txt")
        (folder / names[-1]).write_bytes(spc_text(rows).encode())
    return names


def add_to_parfile(folder, tags, extra=""):
    names = write_spc_files(tags, folder.path / "tagged")
    files = " ".join(f'file{number}="{name}"' for number, name in enumerate(names, 1))
    return folder.add(
        '<tag_likelihood tun="1"/><strdir_tags value="tagged/"/>'
        '<tags_grid><reso dx="12" dy="6"/><longitude east="150" west="250"/><latitude south="-24" north="24"/>'
        f'</tags_grid><file_tag_data><nb_files tun="{len(names)}"/><tun {files}/></file_tag_data>{extra}'
    )
