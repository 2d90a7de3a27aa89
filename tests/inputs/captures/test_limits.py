import gzip
import zipfile

import openpyxl
import pytest
from support import TABLE, refusal

from gateproof.inputs.files import size_limits


@pytest.mark.parametrize(
    ("content", "line", "expected"),
    [
        (TABLE + "1" * (size_limits.LINE_BYTES + 1) + "\n", 6, "longer than 1 MiB"),
        ("x" * (3 * size_limits.LINE_BYTES), 1, "longer than 1 MiB"),
        (
            "time_us" + ",a" * size_limits.COLUMNS + "\n0" + ",0" * size_limits.COLUMNS,
            1,
            "10,000 columns",
        ),
        ("$scope module a $end\n" * 300, 257, "256 deep"),
    ],
    ids=["late line", "first line", "columns", "scopes"],
)
def test_text_past_a_limit(write, content, line, expected):
    error = refusal(write(content))
    assert (error.line, expected in error.cause) == (line, True)


def test_packed_files_past_the_limit(write, tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "UNPACKED_BYTES", 1 << 20)
    table = TABLE + "20,1,1,0,0\n" * 200_000
    assert "unpacks to more" in refusal(write(gzip.compress(table.encode()))).cause
    with zipfile.ZipFile(tmp_path / "run.sr", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("metadata", table)
    assert "unpacks to more" in refusal(tmp_path / "run.sr").cause


def test_a_workbook_with_one_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(tmp_path / "run.xlsx")
    assert "50,000,000 cells" in refusal(tmp_path / "run.xlsx").cause


def test_a_cut_gzip_file_is_refused(write):
    assert "cut short" in refusal(write(gzip.compress(TABLE.encode())[:-5])).cause
