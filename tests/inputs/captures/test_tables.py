"""Every way of saving one table gives the same finding, whichever parser reads it."""

import gzip
from datetime import UTC, datetime, timedelta

import pytest
from support import SHORT_GAP, TABLE, blocks_of, brief, check, inspected, refusal


@pytest.fixture(autouse=True, params=[(1 << 20, False), (1 << 20, True), (16, False), (16, True)])
def parser(request):
    with blocks_of(*request.param):
        yield


def with_times(title, *times, delimiter=","):
    rows = [line.split(",")[1:] for line in TABLE.splitlines()]
    cells = ([time, *row] for time, row in zip([title, *times], rows, strict=True))
    return "".join(delimiter.join(row) + "\n" for row in cells)


def with_levels(low, high):
    head, *rows = (line.split(",") for line in TABLE.splitlines())
    rows = [[row[0], *((low, high)[int(cell)] for cell in row[1:])] for row in rows]
    return "".join(",".join(row) + "\n" for row in [head, *rows])


def iso(template):
    start = datetime(2024, 12, 31, 23, 59, 59, 999_990, tzinfo=UTC)
    moments = [
        (start + timedelta(microseconds=us), ns) for us, ns in ((0, 1), (10, 1), (10, 801), (20, 1))
    ]
    return with_times(
        "Time [s]", *(f"{moment:{template}}".format(f"{ns:03}") for moment, ns in moments)
    )


MICRO = with_times("Zeit (µs)", "0", "10,0", "10,8", "20", delimiter=";")
VARIANTS = {
    "plain": TABLE,
    "CRLF": TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "CRCRLF": TABLE.replace("\n", "\r\r\n"),
    "no last line end": TABLE.rstrip(),
    "Ctrl-Z": TABLE + "\x1a",
    "empty rows": "\n\n" + TABLE.replace("\n", "\n\n,,,,\n"),
    "titles": "Bench 3, Monday\nOperator,7\n\n" + TABLE,
    "comments": "# by the logger\n" + TABLE.replace("10.8", "# a note, at 10\n10.8"),
    "header as comment": "# " + TABLE,
    "sep": "sep=|\n" + TABLE.replace(",", "|"),
    "tabs": TABLE.replace(",", "\t"),
    "spaces": "  " + TABLE.replace(",", "   ").replace("\n", " \n  "),
    "padded": TABLE.replace(",", " , "),
    "trailing commas": TABLE.replace("\n", ",\n"),
    "quotes": '"' + TABLE.rstrip().replace(",", '","').replace("\n", '"\n"') + '"',
    "upper case": TABLE.upper(),
    "pandas index": "".join(f"{i or ''},{row}\n" for i, row in enumerate(TABLE.splitlines())),
    "text column": TABLE.replace("\n", ',"a, b"\n'),
    "decimal commas": MICRO,
    "quoted decimal commas": with_times("t/us", "0", '"10,0"', '"10,8"', "20"),
    **{
        name: MICRO.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(TABLE.encode()),
    "TRUE": with_levels("FALSE", "TRUE"),
    "H": with_levels("L", "H"),
    "exponents": with_levels("0.000e+00", "1.000e+00"),
    "3.3 V": with_levels("0", "3.3"),
    "15 V": with_levels("-8", "+15"),
    "Time / s": with_times("Time / s", "0", "1e-5", "1.08E-005", "0.00002"),
    "seconds unsaid": with_times("time", "0", "1e-5", "1.08e-5", "2e-5"),
    "t[ns]": with_times("t[ns]", "0", "10000", "10800", "20000"),
    "in ms": with_times("Time in ms", "0", "0.01", "0.0108", "0.02"),
    "unit row": with_times("time", "0", "10", "10.8", "20").replace("T4\n", "T4\nus,V,V,V,V\n"),
    "row of no units": TABLE.replace("T4\n", "T4\n-,-,[-],V,-\n"),
    "spaces in thousands": with_times("t_ns", "0", "10 000", "10\xa0800", "20'000", delimiter=";"),
    "unit in cells": with_times("time", "0", "10 us", "10800ns", "0.02 ms"),
    "ISO": iso("%Y-%m-%dT%H:%M:%S.%f{}+01:00"),
    "ISO with a space": iso("%Y-%m-%d %H:%M:%S.%f{}"),
    "Unix": with_times(
        "timestamp", *(f"1700000000.0000{n}1" for n in ("0000", "1000", "1080", "2000"))
    ),
    "Unix ns": with_times("time_ns", *(str(17 * 10**17 + n) for n in (1, 10001, 10801, 20001))),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants(write, name):
    result = check(write(VARIANTS[name]))
    assert brief(result) == SHORT_GAP
    assert (result.start_ps, result.end_ps, result.edges) == (0, 20_000_000, 2)


@pytest.mark.parametrize(
    ("name", "line"), [("plain", 4), ("CRCRLF", 4), ("titles", 7), ("empty rows", 12)]
)
def test_a_finding_names_its_line(write, name, line):
    assert check(write(VARIANTS[name])).findings[0].line == line


@pytest.mark.parametrize("start", ["-5", "86399"])
def test_a_gap_is_exact_far_from_zero(write, start):
    times = [f"{start}.{digits}" for digits in ("0", "100000000001", "100001000001", "2")]
    table = with_times("time_s", *(times[::-1] if start == "-5" else times))
    assert check(write(table)).dead_times[1].min_ps == 1_000_000


@pytest.mark.parametrize(
    ("table", "line", "expected"),
    [
        ("", None, "empty"),
        ("time_us,T1,T2,T3,T4\n", 1, "no rows"),
        (TABLE.replace("10.8", "9"), 4, "time runs backwards"),
        (TABLE.replace("10.8,1,1,0,0", "10.8,1,1,0"), 4, "short row"),
        (TABLE.replace("10.8,1,1,0,0", "10,8,1,1,0,0"), 4, "decimal commas"),
        (TABLE.replace("10.8,1,", "10.8,oops,"), 4, '"T1" holds "oops"'),
        (TABLE.replace("10.8,1,", "10.8,,"), 4, '"T1" is empty'),
        (TABLE.replace("10.8,1,", "10.8,nan,"), 4, '"T1" holds "nan"'),
        (TABLE.replace("10.8,1,1", "10.8,1,7"), 4, "holds 7 among its 0 and 1"),
        (TABLE.replace("10.8", "#N/A"), 4, "#N/A"),
        (TABLE.replace("10.8", "#10.8"), 4, "#10.8"),
        (TABLE.replace("10.8", "inf"), 4, "inf"),
        (TABLE.replace("20,", "1e30,"), 5, "26 days"),
        (TABLE.replace("\n0,", "\nstart,"), 2, "start"),
        (TABLE + TABLE, 6, "time_us"),
        (TABLE.replace("T4", "other"), 1, "no signal for T4"),
        (TABLE.replace("time_us", "time"), 1, "time_unit"),
        (TABLE.replace("time_us", "time (min)"), 1, "time_unit"),
        (TABLE.replace("time_us", "period_us"), 1, "time_column"),
        (TABLE.replace("time_us", "sample"), 1, "sample_period"),
        (with_times("t_ns", "0", "10.000", "10.800", "20.000", delimiter=";"), 1, "--set decimal"),
    ],
)
def test_bad_input(write, table, line, expected):
    error = refusal(write(table))
    assert (error.line, error.file[-7:]) == (line, "run.csv")
    assert expected in str(error)


def test_a_short_row_is_refused_even_if_only_an_unmapped_cell_is_missing(write):
    table = TABLE.replace("\n", ",5\n").replace("10.8,1,1,0,0,5", "10.8,1,1,0,0")
    assert refusal(write(table)).line == 4


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (TABLE.replace("time_us", "time"), {"time_unit": "us"}),
        (TABLE.replace("time_us", "when"), {"time_column": "when", "time_unit": "µs"}),
        (with_times("sample", "0", "100", "108", "200"), {"sample_period": "10 MHz"}),
        (with_times("t_ns", "0", "10.000", "10.800", "20.000", delimiter=";"), {"decimal": ","}),
        (TABLE.replace("time_us", "Время_us").encode("cp1251"), {"encoding": "cp1251"}),
        (
            "T1,T2,T3,T4\n" + "0,1,1,0\n" * 100 + "0,1,0,0\n" * 8 + "1,1,0,0\n",
            {"sample_period": "100ns"},
        ),
    ],
)
def test_the_setting_that_a_message_names_resolves_it(write, table, settings):
    assert next(iter(settings)) in str(refusal(write(table))) or "encoding" in settings
    assert brief(check(write(table), **settings)) == SHORT_GAP


def test_time_unit_cannot_stretch_a_stated_unit(write):
    assert "time_unit is longer" in refusal(write(TABLE), time_unit="ms").cause


def test_a_pulse_within_one_stamp_is_noted(write):
    result = check(write(TABLE.replace("20,", "15,1,1,1,0\n15,1,1,0,0\n20,")))
    assert "1 pulse began and ended at one time stamp: not checked" in result.notes


def test_stamps_that_are_coarser_than_the_samples_set_the_resolution(write):
    rows = "".join(f"{1e-3 + i * 2e-8:.4e},{i // 100 % 2}\n" for i in range(500))
    with blocks_of(1000):
        assert inspected(write(f"Time(s),CH1(V)\n{rows}")).resolution_ps == 100_000


@pytest.mark.parametrize("label", ["", "#2"])
def test_a_row_that_begins_like_a_comment_is_read(write, label):
    rows = [("event", "time_us;T1;T2"), ("a", "0;1;0"), (label, "5;1;1"), ("b", "6;0;1")]
    table = "".join(f"{first};{values};k;l;m;n\n" for first, values in rows)
    assert check(write(table), "half-bridge").counts["destructive-state"] == 1


@pytest.mark.parametrize(
    "table",
    [
        TABLE.replace("T4\n", "T4\ns,V,V,V,V\n"),
        "Horizontal Units,s\n" + TABLE,
        TABLE.replace("time_us,T1,T2,T3,T4", "time,V(t1),V(t2),V(t3),V(t4)\nus,V,V,V,V"),
    ],
)
def test_two_units_for_the_time_are_refused(write, table):
    assert "two units" in refusal(write(table)).cause
    assert brief(check(write(table), time_unit="us")) == SHORT_GAP
