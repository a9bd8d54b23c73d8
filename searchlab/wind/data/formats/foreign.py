"""Formats that searchlab recognises and does not read, each with the way to convert it."""

import re

from searchlab.exceptions import InputError

START = rb"(?:\xef\xbb\xbf)?\s*"
UNPACK = "Unpack it first; gzip and zip are read as they are."
FOREIGN = (
    (
        START + rb"\d{4}[\dA-Z]{6}\d{5}\d{12}.[+-]\d{5}[+-]\d{6}",
        "NOAA's fixed-width Integrated Surface Database (ISD)",
        "Take the station's ISD-Lite file instead, or convert it with pandas.read_fwf: the time is "
        "in characters 16 to 27, and the wind speed in 66 to 69, in tenths of m/s, with 9999 for "
        "none.",
    ),
    (
        START + rb"(?is:<.{0,2000}?<Workbook\b)",
        "an Excel 2003 XML workbook",
        "Open it, and save it as .xlsx or CSV.",
    ),
    (
        START + rb"(?is:(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b)",
        "a web page (HTML)",
        "If a download gave it, that failed. If it holds the table, convert it with "
        "pandas.read_html.",
    ),
    (
        START + rb"(?s:<.{0,2000}?ieso\.ca)",
        "an XML report of Ontario's IESO",
        "Take the CSV version of the report where IESO has one, or convert it with "
        "pandas.read_xml, with an `xpath` for its hourly elements.",
    ),
    (
        START + rb"<(\?xml|[A-Za-z][\w:.-]*(\s+[\w:.-]+=|>\s*<))",
        "XML",
        "Convert it with pandas.read_xml, with an `xpath` for the elements that are its rows.",
    ),
    (rb"(?s:GRIB...[\x01\x02])", "GRIB", "It is read only as --weather, with --coordinates."),
    (rb"(?s:BUFR...[\x02-\x04])", "BUFR", "Convert it with pdbufr.read_bufr."),
    (rb"%PDF-", "a PDF document", "Ask for the data as CSV or as a workbook."),
    (rb"SQLite format 3\x00", "an SQLite database", "Export the table with pandas.read_sql."),
    (rb"MATLAB \d", "a MATLAB file", "Export it with writetable, or scipy.io.loadmat."),
    (rb"ARROW1\x00|FEA1", "Arrow or Feather", "Convert it to Parquet with pandas.read_feather."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Load it yourself, and save it as Parquet or CSV."),
    (rb"BZh\d1AY&SY", "a bzip2 archive", UNPACK),
    (rb"\xfd7zXZ\x00", "an xz archive", UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (rb"(?s:.{257}ustar[\x00 ])", "a tar archive", UNPACK),
)
"""A pattern for the start of the file, the format's name, and the remedy."""


def refuse_foreign(content: bytes) -> None:
    head = content[:4096]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "ignore").encode()
    for pattern, name, remedy in FOREIGN:
        if re.match(pattern, head):
            raise InputError(f"It is {name}, which searchlab does not read as a table. {remedy}")
