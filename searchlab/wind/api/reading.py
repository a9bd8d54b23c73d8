"""`searchlab.read_series`: a file as it is understood."""

from typing import Any

from searchlab.options.declaring import explained
from searchlab.wind.data import reader
from searchlab.wind.data.options import ReadOptions, SeriesOptions
from searchlab.wind.data.reader import Source
from searchlab.wind.data.series import Series


@explained(SeriesOptions)
def read_series(data: Source = None, *, like: ReadOptions | None = None, **options: Any) -> Series:
    """Read one series onto a regular grid. Whatever the options leave open is inferred.

    Args:
        data: A file, several files that make one series, or a pandas object. By default, the
            bundled sample.
        like: The `options` of a series read earlier. They are tried first, and if the file's
            layout has changed, only those about its content are kept.

    Example:
        >>> import searchlab
        >>> series = searchlab.read_series(resample="6h")
        >>> series.target, series.unit, len(series)
        ('wind_speed (m/s)', 'm/s', 1455)
    """
    return reader.read_series(data, like=like, **options)
