"""`searchlab.weather`: a file of weather runs for some sites."""

from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError
from searchlab.options.declaring import explained
from searchlab.progress import Progress, chosen_progress
from searchlab.support.files import write_csv
from searchlab.wind.data.weather.places import read_places
from searchlab.wind.data.weather.sources import gridded_runs
from searchlab.wind.downloading.download import download
from searchlab.wind.downloading.options import Download, DownloadOptions


@explained(DownloadOptions)
def weather(
    sites: Any, *, grids: Any = None, progress: Progress | bool | None = None, **options: Any
) -> Path:
    """Download weather runs as they were issued, from Open-Meteo, and return their file's path.

    The same call continues a download that was cut off, and later fetches only the new runs. A
    customer's key is read from the environment variable OPEN_METEO_API_KEY.

    Args:
        sites: A file or table with the columns site, latitude and longitude.
        grids: GRIB or NetCDF files or folders to take the runs from, instead of downloading.
        progress: What to tell of its steps.

    Example:
        >>> import searchlab
        >>> searchlab.weather("sites.csv", start="2025-01-01", out="weather.csv")  # doctest: +SKIP
    """
    asked, progress = Download.of(sites, options), chosen_progress(progress)
    out = Path(asked.options.out)
    if not grids:
        progress.step(str(download(asked, progress)))
    elif not asked.options.out or out.exists():
        raise InputError("With --grids, give --out the name of a new file.")
    else:
        sources = list(grids) if isinstance(grids, list | tuple) else [grids]
        write_csv(out, gridded_runs(sources, read_places(sites)))
    return out
