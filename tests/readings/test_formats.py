"""Monthly lists, NEM12 and Green Button."""

from datetime import date

import pytest

from tests.readings.exports import (
    CUPS,
    MADRID,
    energies,
    green_button,
    listed,
    load,
    refusal,
    series,
    text,
)


@pytest.mark.parametrize(
    ("name", "hours", "first", "last"),
    [
        (f"{CUPS}/2016-02.txt", 696, "2016-01-31T23:00", "2016-02-29T22:00"),
        (f"{CUPS}_201603.csv", 743, "2016-02-29T23:00", "2016-03-31T21:00"),
        (f"{CUPS}/2016/10.txt", 745, "2016-09-30T22:00", "2016-10-31T22:00"),
        (f"2016/diciembre/{CUPS}", 744, "2016-11-30T23:00", "2016-12-31T22:00"),
        (f"2016/{CUPS}/04.txt", 720, "2016-03-31T22:00", "2016-04-30T21:00"),
    ],
)
def test_a_monthly_list_takes_meter_and_month_from_its_path(tmp_path, name, hours, first, last):
    rows = listed(load(tmp_path, text("", [f"{n},5" for n in range(hours)]), name=name))
    assert (rows[0], rows[-1]) == ((CUPS, first, 60, 0.5), (CUPS, last, 60, hours - 0.5))


@pytest.mark.parametrize(
    "content",
    [
        "1.5\r" * 671 + "1.5",
        "kWh\n" + "1,5\n" * 672,
        "1.5\n\n" * 672,
        ("1,5;" * 24 + "\n") * 28,
        "1.5 " * 672,
        "1,5 " * 672,
        str([1.5] * 672),
        ",".join(["1.5"] * 672),
    ],
    ids=range(8),
)
def test_a_list_may_be_laid_out_in_any_way(tmp_path, content):
    assert energies(load(tmp_path, content, name="pool_2023-02.txt")) == [1.5] * 672


def test_an_empty_line_in_a_list_is_a_missing_hour(tmp_path):
    for content, first in (("1\n\n" + "2\n" * 670, 1), ("\n" + "2\n" * 670 + "\n", 2)):
        rows = listed(load(tmp_path, content, name="pool_2023-02.txt"))
        assert rows[0][3] == first and ("pool", "2023-02-28T21:00", 60, 2) in rows


def test_a_list_of_the_wrong_length_is_not_shifted_into_place(tmp_path):
    assert "743 hours" in refusal(tmp_path, "1\n" * 744, name="pool_2023-03.txt")
    assert "700 values" in refusal(tmp_path, "1\n" * 700, name="pool_2023-03.txt")
    assert "METER/2024-03.txt" in refusal(tmp_path, "1\n" * 744, name="pool.txt")
    assert "first days" in load(tmp_path, "1\n" * 48, name="pool_2023-03.txt").account.warnings[0]


def channel(suffix, unit, minutes, value, quality="A", *events):
    day = f"300,20230301,{f'{value},' * (1440 // minutes)}{quality},,,"
    return [f"200,NMI1,E1E2B1Q1,{suffix},{suffix},N1,S1,{unit},{minutes},", day, *events]


def test_nem12_adds_circuits_and_keeps_export_apart(tmp_path):
    records = [
        *channel("E1", "kWh", 30, 1, "V", "400,1,1,S14,,", "400,2,2,N,,", "400,3,48,A,,"),
        *channel("E2", "WH", 15, 250),
        *channel("B1", "kWh", 30, 7),
        *channel("Q1", "kVArh", 30, 9),
    ]
    part = load(tmp_path, text("100,NEM12,202401010000,A,B", [*records, "900"]))
    assert listed(part)[:2] == [("NMI1", f"2023-02-28T{h}:00", 30, 1.5) for h in (14, 15)]
    assert energies(part, export=True) == [7] * 48
    assert part.readings.estimated.sum() == 1
    assert [line for line, _ in part.account.rows_set_aside] == [12]


def test_green_button_follows_multiplier_and_direction(tmp_path):
    rows = series(date(2024, 1, 15), 1, 60, MADRID)
    part = load(tmp_path, green_button(rows, flow=19, power_of_ten=3))
    assert (energies(part), energies(part, export=True)) == ([], [r.wh for r in rows])
    assert part.readings.meters == ["70001"]
    assert "no electrical energy" in refusal(
        tmp_path, green_button(rows).replace("kind>0", "kind>1")
    )
