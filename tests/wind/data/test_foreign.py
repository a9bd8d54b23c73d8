"""A format that is not read is named, with the way to convert it. The files are invented."""

import bz2
import gzip
import lzma
import pickle
from pathlib import Path

import pytest

from searchlab import InputError, read_series

ISD = b"0104999999123452024010100004+41000-098500FM-12+053599999V0202701N00461220001CN0160001N9\n"
IESO = b'<?xml version="1.0"?>\n<IMODocument xmlns="http://www.ieso.ca/schema"><Hour>1</Hour>'


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (ISD * 30, "Integrated Surface Database.*read_fwf"),
        (gzip.compress(ISD * 30), "Integrated Surface Database"),
        (IESO, "IESO.*read_xml"),
        (IESO.decode().encode("utf-16"), "IESO"),
        (b"<rows>\n<row><time>2024-01-01</time></row></rows>", "is XML.*read_xml"),
        (b"<!DOCTYPE html><html><body>Not found</body></html>", "web page"),
        (b"GRIB\x00\x00\x00\x02" + bytes(99), "GRIB.*--weather"),
        (bz2.compress(b"time,power"), "bzip2.*Unpack"),
        (lzma.compress(b"time,power"), "xz.*Unpack"),
        (pickle.dumps([1.0]), "pickle"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_it_is_named(content, told):
    Path("data").write_bytes(content)
    with pytest.raises(InputError, match=told):
        read_series("data")


def test_a_header_in_angle_brackets_is_no_xml():
    Path("data").write_text("<time>,<power>\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    assert read_series("data").values.tolist() == [1, 2]
