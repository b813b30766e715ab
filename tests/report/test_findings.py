from datetime import date

import numpy as np
import pytest

from metercast.hierarchy.tree import Hierarchy
from metercast.report import findings

METERS = ["hall", "school"]
USUAL = np.array([[240.0, 240, 120], [24, 24, 12]])


def test_late_readings_name_their_last_day():
    assert findings.fresh_readings(date(2025, 5, 10), 0).passed
    late = findings.fresh_readings(date(2025, 5, 10), 3)
    assert not late.passed and "2025-05-07" in late.summary


@pytest.mark.parametrize(("read", "passed"), [(80, True), (79, False)])
def test_nine_in_ten_hours_must_be_read(read, passed):
    found = findings.complete_readings(METERS, np.array([100, read]), np.array([100, 100]))
    assert found.passed == passed
    assert found.details == [f"school lacks {100 - read} hours."]


def test_a_total_that_is_not_the_sum_is_incoherent():
    tree = Hierarchy.of(METERS, ["cluster_1"] * 2)
    forecast = tree.aggregate(np.ones((2, 24)))
    assert findings.coherent(tree, forecast, forecast[None]).passed
    forecast[0, 5] += 0.001
    assert not findings.coherent(tree, forecast, forecast[None]).passed


@pytest.mark.parametrize(
    ("hourly", "net", "passed", "details"),
    [
        ([10, 1], False, True, []),
        ([3, 0.3], False, True, []),
        ([2, 0.2], False, False, []),
        ([16, 1.6], False, False, []),
        ([10, 4], False, False, ["school is over 3 times its largest day."]),
        ([10, -1], False, False, ["school is negative."]),
        ([10, -1], True, True, []),
    ],
)
def test_plausible_values(hourly, net, passed, details):
    found = findings.plausible(METERS, np.outer(hourly, np.ones(24)), USUAL, net)
    assert (found.passed, found.details) == (passed, details)


def test_a_net_total_near_zero_has_room_to_move():
    usual = np.array([[240.0, 240], [-239, -240]])
    assert findings.plausible(METERS, np.outer([10, -9], np.ones(24)), usual, net=True).passed


@pytest.mark.parametrize(
    ("days", "meter", "passed"), [(14, 1.1, True), (14, 1.3, False), (6, 9, True)]
)
def test_drift_needs_a_week_well_above_seasonal_naive(days, meter, passed):
    assert findings.error_drift(days, {"total": 0.5, "meter": meter}).passed == passed
