import numpy as np
import pytest

from metercast.cleaning.reasons import Reason
from tests.cleaning.meters import cleaned, lights, office


def test_a_gap_of_a_year_keeps_the_weekly_shape():
    truth = office(450, noise=0)
    load = truth.copy()
    load[70:] = np.nan
    values, reasons = cleaned(load)
    assert values == pytest.approx(truth)
    assert (reasons[70:] == Reason.MISSING).all()


def test_a_short_gap_meets_the_readings_on_both_sides():
    load = np.full((70, 24), 10.0)
    load[69, 8:13] = 20, 20, np.nan, 20, 20
    # An autoregression of 0.9 weights each neighbour's departure by 0.9 / (1 + 0.81).
    assert cleaned(load)[0][69, 10] == pytest.approx(10 + 2 * 10 * 0.9 / 1.81)


def test_a_gap_follows_a_recent_change_of_level():
    load = np.full((70, 24), 10.0)
    load[63:], load[69] = 20, np.nan
    assert cleaned(load)[0][69, 12] > 17


def test_lamps_stay_off_by_day():
    load = lights()
    load[80, 6], load[80, 7:19] = 15, np.nan
    assert not cleaned(load)[0][80, 7:19].any()


def test_a_pool_that_has_just_closed_is_filled_with_zeros():
    load = office()
    load[70:], load[80:] = 0, np.nan
    assert not cleaned(load)[0][80:].any()


def test_a_late_meter_has_whole_days_from_its_first_reading():
    load = np.full((20, 24), np.nan)
    load[5, [10, 14]] = 2, 6
    values, _ = cleaned(load)
    assert np.isnan(values[:5]).all()
    assert values[5].tolist() == [2] * 11 + [3, 4, 5] + [6] * 10
    assert np.isfinite(values[5:]).all()
