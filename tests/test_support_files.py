import numpy as np
import pandas as pd
import pytest

from searchlab.support.files import write_csv, write_long_csv


@pytest.mark.parametrize("site", ["plain", "=1+1", 'a, "b"\nc', "São João"])
def test_a_long_table_reads_back_as_one_written_by_pandas(site, tmp_path):
    table = pd.DataFrame({"site": [site, "x"], "-1,5": [0.1 + 0.2, np.nan], "seen": True, "n": 1})
    table["time"] = pd.Categorical(["2024-01-01 00:00:00+00:00"] * 2)
    paths = tmp_path / "short.csv", tmp_path / "long.csv"
    write_csv(paths[0], table)
    write_long_csv(paths[1], table)
    pd.testing.assert_frame_equal(*map(pd.read_csv, paths), check_exact=True)
