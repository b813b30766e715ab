"""The morning's forecast and the weekly tuning. Evaluations never open the warehouse."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg

from metercast.clock import DAY
from metercast_assets.delivery_days import range_tags
from metercast_resources.project import Project

PRIORITY = "dagster/priority"
URGENT, PATIENT, IDLE = "10", "-1", "-10"
UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]
_WEEKLY = {"dagster/schedule_name": "weekly_tuning"}
_TUNING_WEEKDAY, _TUNING_DELAY_HOURS = 6, 4


def schedules(project: Project) -> list[dg.ScheduleDefinition]:
    zone, at = project.settings.timezone, project.settings.schedule.forecast_at

    @dg.schedule(
        job_name="forecast",
        cron_schedule=f"{at.minute} {at.hour} * * *",
        execution_timezone=zone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def daily_forecast(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Tomorrow's forecast, at schedule.forecast_at."""
        day = local(context.scheduled_execution_time, zone).date() + DAY
        if context.instance_ref:
            make_way(context.instance)
        return urgent_request(day)

    @dg.schedule(
        job_name="tune",
        cron_schedule=f"{at.minute} {(at.hour + _TUNING_DELAY_HOURS) % 24} * * {_TUNING_WEEKDAY}",
        execution_timezone=zone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def weekly_tuning() -> dg.RunRequest:
        """A search for better parameters. It is stopped if a forecast falls due meanwhile."""
        return dg.RunRequest(tags={PRIORITY: IDLE})

    return [daily_forecast, *[weekly_tuning] * project.settings.schedule.tune_weekly]


def urgent_request(day: date, tags: dict[str, str] | None = None) -> dg.RunRequest:
    tags = {**range_tags(day, day), PRIORITY: URGENT, **(tags or {})}
    return dg.RunRequest(partition_key=str(day), tags=tags)


def make_way(instance: dg.DagsterInstance) -> None:
    """Stop the weekly tuning, which keeps the searches that it has finished."""
    for run in instance.get_runs(
        dg.RunsFilter(tags=_WEEKLY, statuses=[dg.DagsterRunStatus.STARTED])
    ):
        instance.run_launcher.terminate(run.run_id)


def local(moment: datetime, zone: str) -> datetime:
    return moment.astimezone(ZoneInfo(zone))
