import numpy as np
import pytest

from metercast.cleaning.reasons import Reason
from tests.cleaning.meters import cleaned, lights, office
from tests.support import SHARED, needs_shared


def marked(load, reason, **settings):
    """The hours, counted from the start, that get this reason."""
    return np.flatnonzero(cleaned(load, **settings)[1] == reason).tolist()


def hours(day, start, count):
    return list(range(24 * day + start, 24 * day + start + count))


def changed(load, start, count, value):
    load.ravel()[start : start + count] = value
    return load


@pytest.mark.parametrize(("hour", "count"), [(0, 1), (11, 1), (11, 2), (23, 1), (23, 2)])
def test_a_spike_is_replaced_by_the_usual_value(hour, count):
    load = changed(office(), 24 * 70 + hour, count, 400)
    values, reasons = cleaned(load)
    assert np.flatnonzero(reasons).tolist() == marked(load, Reason.SPIKE) == hours(70, hour, count)
    assert values == pytest.approx(office(), rel=0.12)


def test_a_load_that_keeps_coming_back_is_no_spike_but_an_error_code_is():
    load = office()
    load[70:, 3] = 400
    assert marked(load, Reason.SPIKE) == hours(70, 3, 1) + hours(71, 3, 1)
    load[70:, 3] = 999_999
    assert len(marked(load, Reason.SPIKE)) == 30


def test_settings_switch_rules_off_and_move_the_spike_limit():
    load = changed(changed(office(), 24 * 70, 1, 400), 24 * 80 + 9, 3, 0)
    changed(load, 24 * 90, 24, 17.5)
    assert set(cleaned(load)[1].ravel()) == {0, Reason.SPIKE, Reason.STUCK, Reason.OUTAGE}
    assert set(cleaned(load, faults=["stuck"])[1].ravel()) == {0, Reason.STUCK}
    assert marked(load, Reason.SPIKE, spike_factor=20) == []
    assert np.array_equal(cleaned(load, faults=[])[0], load)


def test_a_stuck_meter_is_followed_across_days_until_it_moves():
    load = changed(office(), 24 * 70 + 10, 100, 29.5)
    assert marked(load, Reason.STUCK) == hours(70, 10, 100)
    assert cleaned(load)[0] == pytest.approx(office(), rel=0.15)


def test_a_value_that_sticks_in_the_evening_is_caught_the_next_day():
    assert marked(changed(office(), 24 * 70 + 20, 14, 10.1), Reason.STUCK) == hours(71, 0, 10)


def test_the_reading_before_a_gap_is_not_stuck():
    assert marked(changed(office(), 24 * 70 + 3, 40, np.nan), Reason.STUCK) == []


def test_a_value_that_never_moves_again_is_believed_after_four_weeks():
    assert marked(changed(office(150), 24 * 70, 9999, 20), Reason.STUCK) == hours(70, 0, 28 * 24)


def test_zeros_between_normal_readings_are_an_outage():
    assert marked(changed(office(), 24 * 70 + 9, 5, 0), Reason.OUTAGE) == hours(70, 9, 5)
    assert marked(changed(office(), 24 * 70 + 22, 5, 0), Reason.OUTAGE) == hours(71, 0, 3)


def test_days_of_zeros_are_an_outage_only_after_a_year_without_any_and_for_a_week():
    assert marked(changed(office(420), 24 * 300, 80, 0), Reason.OUTAGE) == []
    assert marked(changed(office(420), 24 * 400, 80, 0), Reason.OUTAGE) == hours(400, 0, 80)
    assert marked(changed(office(420), 24 * 400, 999, 0), Reason.OUTAGE) == hours(400, 0, 168)


def pool(standby):
    load = office(900)
    load[np.arange(900) % 365 >= 120] = standby
    return changed(load, 24 * 119 + 18, 6, standby)


def shifted(factor):
    load = office(450)
    load.ravel()[24 * 400 + 9 :] *= factor
    return load


REAL = {
    "street lights": lights(450),
    "pool switched off in winter": pool(0),
    "pool on standby in winter": pool(0.4),
    "tenfold rise": shifted(10),
    "tenfold fall": shifted(0.1),
    "holiday closure": changed(office(450), 24 * 400, 240, office(70)[5::7].ravel()),
    "coarse meter": np.round(office(450, noise=0.3) / 12),
    "coarse meter that seldom reads zero": np.round(office(450, noise=0.15) / 10),
    "constant load": np.full((450, 24), 0.25),
    "always zero": np.zeros((450, 24)),
    "weekly pump": np.where(np.arange(450 * 24) % 168 == 50, 80, 0.1).reshape(-1, 24),
}


@pytest.mark.parametrize("name", REAL)
def test_real_behaviour_is_left_alone(name):
    values, reasons = cleaned(REAL[name])
    assert not reasons.any()
    assert np.array_equal(values, REAL[name])


def test_negative_readings_count_only_in_net_load():
    load = office()
    load[:, 11:15] -= 40
    assert len(marked(load, Reason.NEGATIVE)) == 400
    assert cleaned(load)[0].min() >= 0
    load[90, 12] = np.nan
    values, reasons = cleaned(load, net=True)
    assert np.flatnonzero(reasons).tolist() == hours(90, 12, 1)
    assert values[90, 12] == pytest.approx(-30, abs=1.5)


@needs_shared
@pytest.mark.parametrize(("name", "most"), [("cambridge", 0.001), ("spain", 0), ("uk", 0)])
def test_real_data_are_hardly_touched(name, most):
    from benchmarks.gap_filling import readings

    reasons = np.stack([cleaned(meter)[1] for meter in readings(name, SHARED / "data")[0]])
    assert (reasons > Reason.MISSING).mean() <= most
