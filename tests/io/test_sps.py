"""What SPS files declare, and what becomes of damaged ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.io.tables.sps import read_sps

DAMAGE = settings(max_examples=60, suppress_health_check=list(HealthCheck))
US_FOOT = 1200 / 3937
STATIONS = np.arange(101, 107)


def records(revision, line="7", spare="  "):
    """The source, receiver and relation records of three shots into four channels."""

    def name(station):
        return f"{line:16}{station:8d}" if revision == "0" else f"{line:>10}{station:10.2f}"

    def point(letter, station):
        middle = "1G1  -4 6.0   0 8 0.0" if revision == "0" else f"{spare}1G1  -4 6.0   0 8   0.0"
        place = f"{6e5 + 5 * station:9.1f}{5.6e6:10.1f}{station + 0.5:6.1f}"
        return f"{letter}{name(station)}{middle}{place}123101500"

    def relation(shot, station):
        if revision == "0":
            return f"X1     {shot:4d}11{name(station)}1   1   41{name(station)}{station + 3:8d}1"
        return f"X     1{shot:8d}11{name(station)}1    1    41{name(station)}{station + 3:10.2f}1"

    return [
        [point("S", station) for station in STATIONS[:3]],
        [point("R", station) for station in STATIONS],
        [relation(shot, station) for shot, station in enumerate(STATIONS[:3], 11)],
    ]


@pytest.fixture
def read(write):
    def read(files, headers=("",) * 3, unit=None):
        headers = [headers] * 3 if isinstance(headers, str) else headers
        texts = ("\n".join([header, *lines]) for header, lines in zip(headers, files, strict=True))
        return read_sps(
            [write(text, f"line.{kind}ps") for kind, text in zip("srx", texts, strict=True)], unit
        )

    return read


def header(**values):
    labels = {"H00": "SPS format version num.", "H201": "Factor to metre", "H202": "Vertical units"}
    return "\n".join(
        f"{code:4}{labels.get(code, 'Description of grid units'):28}{value};"
        for code, value in values.items()
    )


def assert_right(spreads, unit=1.0, vertical=None):
    np.testing.assert_allclose(spreads.receivers["easting"], (6e5 + 5 * STATIONS) * unit, rtol=1e-7)
    np.testing.assert_allclose(spreads.receivers["elevation"], (STATIONS + 0.5) * (vertical or unit))
    np.testing.assert_allclose(spreads.sources["depth"], 6 * (vertical or unit))
    assert spreads.channels["receiver"].tolist() == [0, 1, 2, 3, 1, 2, 3, 4, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("files", "declared"),
    [
        (records("2.1", spare=" 0"), "SPS 2.1"),
        (records("2.1", spare="01"), "SPS V2.1 revised Jan, 2006"),
        (records("0", "NORTH-2021-LINE7"), "SPS001,02.10.90"),
        (records("0", "1234567890123456"), "SPS rev 0"),
    ],
)
def test_the_revision_is_declared_or_found(read, caplog, files, declared):
    assert_right(read(files, header(H00=declared)))
    assert_right(read(files))
    assert not caplog.text


def test_each_file_has_its_own_revision(read):
    files = [*records("2.1")[:2], records("0")[2]]
    assert_right(read(files, [header(H00="SPS2.1"), header(H00="SPS2.1"), header(H00="SPS001")]))


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ({"H20": "Metres", "H201": "1.00000000"}, 1),
        ({"H20": "FEET"}, 0.3048),
        ({"H200": "US survey feet"}, US_FOOT),
        ({"H20": "feet", "H201": "0.30480061"}, US_FOOT),
        ({"H20": "US_survey_foot", "H201": "0.3048"}, US_FOOT),
        ({"H20": "ft", "H201": "3.28084"}, 0.3048),
        ({"H20": "N/A", "H201": "0,3048"}, 0.3048),
    ],
)
def test_declared_units(read, caplog, values, unit):
    assert_right(read(records("2.1"), header(**values)), unit)
    assert_right(read(records("2.1"), [header(**values), "", ""]), unit)
    assert not caplog.text


def test_heights_in_a_unit_of_their_own(read):
    assert_right(read(records("0"), header(H20="metres", H202="feet")), 1, 0.3048)


@pytest.mark.parametrize(
    ("values", "unit", "warning"),
    [
        ({"H00": "SPS 3.0"}, None, "unknown revision 'SPS 3.0'"),
        ({"H00": "SPS001"}, None, "fit only rev 2.1"),
        ({"H20": "varas"}, None, "'VARAS', which is not known"),
        ({"H201": "0.0"}, None, "no such factor"),
        ({"H20": "feet"}, 1.0, "`input.units` overrules"),
    ],
)
def test_doubtful_declarations_are_warned_of(read, caplog, values, unit, warning):
    assert_right(read(records("2.1"), header(**values), unit))
    assert warning in caplog.text


def test_contradicting_units_need_the_config(read):
    with pytest.raises(CrsError, match="H20 gives the unit as FEET, but H201.*input.units"):
        read(records("0"), header(H20="feet", H201="1.0"))
    assert_right(read(records("0"), header(H20="feet", H201="1.0"), 0.3048), 0.3048)


def places(spreads):
    """Where each listed trace's source and receiver stood."""
    links = spreads.channels
    ends = [
        points[["easting", "northing", "elevation"]].to_numpy()[links[kind]]
        for kind, points in (("source", spreads.sources), ("receiver", spreads.receivers))
    ]
    return pd.DataFrame(np.hstack(ends), pd.MultiIndex.from_frame(links[["shot", "channel"]]))


SPOT = st.tuples(st.sampled_from(["0", "2.1"]), st.integers(0, 2), st.integers(0, 2), st.integers(1, 80))


@DAMAGE
@given(SPOT, st.sampled_from(["cut", "pad", "shift right", "shift left"]), st.integers(1, 4))
def test_a_damaged_record_misplaces_no_trace(read, caplog, spot, damage, count):
    revision, file, row, column = spot
    files = records(revision)
    right = places(read(files))
    start, rest = files[file][row][:column], files[file][row][column:]
    files[file][row] = {
        "cut": start,
        "pad": start + rest + " " * column + "\n\x1a" * count,
        "shift right": start + " " * count + rest,
        "shift left": start + rest.replace(" ", "", count),
    }[damage]
    caplog.clear()
    try:
        found = places(read(files))
    except CrsError as error:
        assert damage != "pad"
        assert "line." in str(error)
    else:
        assert "elevation is blank" in caplog.text or found.equals(right.loc[found.index])


@DAMAGE
@given(SPOT, st.sampled_from(["9e99", "99999", "-1", "0", "nan", "*****", "1.5", "é", "\t"]))
def test_any_word_in_a_record_is_read_or_refused(read, spot, word):
    revision, file, row, column = spot
    files = records(revision)
    line = files[file][row]
    files[file][row] = line[:column] + word + line[column + len(word) :]
    try:
        found = places(read(files))
    except CrsError as error:
        assert "line." in str(error)
    else:
        assert np.isfinite(found).all(axis=None)


@DAMAGE
@given(st.sampled_from(["H00", "H20", "H201"]), st.text("SPFTME 0123.,-;", max_size=8))
def test_any_declaration_keeps_the_channels(read, code, value):
    assert read(records("0"), header(**{code: value})).channels.equals(read(records("0")).channels)
