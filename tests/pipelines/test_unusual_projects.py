"""Projects at the edges: one meter, odd names, net load, old readings, stopped meters."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.projects import ZONE, cli, local_day, make_project, run_day, sql, town


def test_one_meter_with_two_weeks_and_old_readings(tmp_path, capsys):
    readings = town(["hall"], date(2023, 3, 11), date(2023, 3, 24))
    models = '["sarima", "kernel", "ridge", "boosting"]'
    project = make_project(tmp_path, readings, models, tables="[output]\nbid_minutes = 15")
    assert cli("run", project) == 0
    assert "2023-03-26, the first day that they allow" in capsys.readouterr().err
    rows = pd.read_csv(project / "outputs/2023-03-26/forecast.csv")
    by_level = rows.pivot(index="timestamp", columns="level", values="forecast_kwh")
    assert by_level.shape == (23, 3)
    np.testing.assert_allclose(by_level["total"], by_level["meter"])
    assert by_level["total"].sum() == pytest.approx(2 * 23, rel=0.25)
    bid = pd.read_csv(project / "outputs/2023-03-26/bid.csv")
    assert len(bid) == 92
    assert bid["interpolated"].all()


def test_names_are_only_ever_text(tmp_path):
    names = [
        "<script>alert(1)</script>",
        "=1+1",
        "a'; DROP TABLE x;--",
        "total",
        "cluster_1",
        "007",
    ]
    project = make_project(tmp_path, town(names))
    rows = run_day(project, "2023-11-01")
    energy = rows.groupby(["level", "node"])["forecast_kwh"].sum()
    assert sorted(energy["meter"].index) == sorted(names)
    assert energy["total", "total"] == pytest.approx(energy["meter"].sum())
    assert energy["meter", "total"] == pytest.approx(5 * 44, rel=0.1)
    cells = set(pd.read_csv(project / "outputs/2023-11-01/forecast.csv", dtype=str)["node"])
    assert {"'=1+1", "007"} <= cells
    assert "=1+1" not in cells


def test_net_load_may_be_negative(tmp_path):
    readings = town(["hall", "roof"])
    noon = readings["timestamp"].dt.tz_convert(ZONE).dt.hour.between(11, 14)
    readings.loc[noon & (readings["meter"] == "roof"), "kwh"] -= 20
    project = make_project(tmp_path, readings, tables='[readings]\nquantity = "net"')
    roof = run_day(project, "2023-11-02").query("node == 'roof'")
    assert roof["forecast_kwh"].iloc[12] == pytest.approx(9 - 20, rel=0.2)
    assert roof["p90"].iloc[12] < 0


def test_a_stopped_meter_is_zero_and_stale_input_is_flagged(tmp_path):
    readings = town()
    gone = (readings["meter"] == "hall") & (local_day(readings) > date(2023, 10, 10))
    project = make_project(tmp_path, readings[~gone], forecast="stopped_after_days = 14")
    rows = run_day(project, "2023-11-10", "--reconcile", "ols")
    assert (rows.query("node == 'hall'")[["forecast_kwh", "p10", "p90"]] == 0).all().all()
    assert rows.query("node == 'school'")["forecast_kwh"].sum() == pytest.approx(3 * 44, rel=0.15)
    status = dict(sql(project, "SELECT DISTINCT node, status FROM published_forecast").to_numpy())
    assert (status["hall"], status["school"], status["total"]) == ("stopped", "stale", "stale")
    assert "they end on 2023-11-05" in (project / "outputs/2023-11-10/notes.txt").read_text()


def test_root_only_models_the_total_and_shares_it_out(tmp_path):
    project = make_project(tmp_path, models='["naive"]', tables="[hierarchy]\nroot_only = true")
    rows = run_day(project, "2023-11-02")
    readings = town()
    last_known = (
        readings[local_day(readings) == date(2023, 10, 31)].groupby("timestamp")["kwh"].sum()
    )
    np.testing.assert_allclose(rows.query("level == 'total'")["forecast_kwh"], last_known)
    methods = sql(project, "SELECT DISTINCT level = 'total' AS root, method FROM naive_forecasts")
    assert dict(methods.to_numpy()) == {True: "naive", False: "seasonal_naive"}


def test_a_seasonal_project_clusters_on_its_months(tmp_path):
    readings = town(["hall", "school", "lights_a", "lights_b"], date(2023, 8, 1))
    autumn = local_day(readings) >= date(2023, 9, 1)
    swap = {"school": "lights_a", "lights_a": "school"}
    readings.loc[autumn, "meter"] = readings.loc[autumn, "meter"].replace(swap)
    project = make_project(
        tmp_path, readings, forecast="months = [8]", tables="[hierarchy]\nclusters = 2"
    )
    run_day(project, "2023-11-02")
    cluster = dict(
        sql(project, "SELECT meter, cluster FROM hierarchy WHERE day = '2023-11-02'").to_numpy()
    )
    assert cluster["hall"] == cluster["school"] != cluster["lights_a"] == cluster["lights_b"]
