import numpy as np
import pytest

from metercast.hierarchy.features import profiles

WEEKDAY = np.arange(28) % 7
ALL = np.ones(28, bool)
HOURS = np.arange(1.0, 25)
DAYS = np.array([8.0, 8, 8, 8, 8, 4, 2])
LOAD = (DAYS[WEEKDAY, None] * HOURS)[None]


def test_profiles_are_means_over_their_peak():
    day, week = HOURS / 24, DAYS / 8
    assert profiles(LOAD, WEEKDAY, ALL, "day")[0] == pytest.approx(day)
    assert profiles(LOAD, WEEKDAY, ALL, "week")[0] == pytest.approx(week)
    assert profiles(LOAD, WEEKDAY, ALL, "concatenated")[0] == pytest.approx([*day, *week])


def test_balanced_gives_the_week_as_much_say_as_the_day():
    flat = profiles(np.ones((1, 28, 24)), WEEKDAY, ALL, "balanced")[0]
    assert (flat[:24] ** 2).sum() == pytest.approx((flat[24:] ** 2).sum())


def test_neither_size_nor_a_late_start_changes_a_profile():
    late = 1000 * LOAD
    late[:, :17] = np.nan
    both = profiles(np.concatenate([LOAD, late]), WEEKDAY, ALL, "balanced")
    assert both[1] == pytest.approx(both[0])


def test_only_usable_days_count_unless_a_meter_has_none():
    load = np.concatenate([LOAD, LOAD])
    load[:, 14:] = load[:, 14:, ::-1]
    load[1, :14] = np.nan
    old, new = profiles(load, WEEKDAY, np.arange(28) < 14, "day")
    assert old == pytest.approx(HOURS / 24)
    assert new == pytest.approx(HOURS[::-1] / 24)


@pytest.mark.parametrize("days", [0, 1, 28])
def test_zero_absent_and_exporting_meters_have_finite_profiles(days):
    load = np.concatenate([0 * LOAD, np.nan * LOAD, -LOAD])[:, :days]
    features = profiles(load, WEEKDAY[:days], ALL[:days], "concatenated")
    assert features.shape == (3, 31)
    assert not features[:2].any()
    assert features[2].min() == (-1 if days else 0)
