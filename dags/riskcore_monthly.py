"""Publishes each site's risk report for the month that has just ended.

A manual run reports on its `period` parameter, or else on each site's last full month.
`riskcore_late_data` looks every week for months that were missed or whose data came late.

| environment variable | meaning | default |
| --- | --- | --- |
| `RISKCORE_SITES` | A site file, or a folder of them | The folder above this file's |
| `RISKCORE_ARCHIVE` | A folder or `s3://` address for the reports | `reports` beside the sites |
| `RISKCORE_NOTIFY` | The file that says who gets notices | `notify.yaml` beside the sites |
| `RISKCORE_POOL` | The pool of the tasks that read a historian | `riskcore_historian` |
| `RISKCORE_WAIT_HOURS` | How long after the month's end to wait for late data | 24 |
| `RISKCORE_RETRY_SECONDS` | The first pause before a retry, or between two looks | 300 |
| `RISKCORE_TIMEOUT_MINUTES` | How long one try of a task may run | 120 |
| `RISKCORE_POOL_MINUTES` | How long to wait for the pool before sending a warning | 15 |
| `RISKCORE_LATE_SCHEDULE` | When `riskcore_late_data` runs, as cron in UTC | `0 2 * * 1` |

Create the pool once: `airflow pools set riskcore_historian 4 "Reads of the historian"`.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.sdk import (
    Asset,
    Connection,
    CronDataIntervalTimetable,
    Param,
    dag,
    get_current_context,
    task,
    task_group,
)
from airflow.sdk.exceptions import (
    AirflowFailException,
    AirflowNotFoundException,
    AirflowSkipException,
)

from riskcore import InputError
from riskcore.period import Period
from riskcore.scheduling import plan as planning
from riskcore.scheduling import tasks
from riskcore.scheduling.fleet import Fleet

POOL = os.environ.get("RISKCORE_POOL") or "riskcore_historian"
PATIENCE = timedelta(hours=float(os.environ.get("RISKCORE_WAIT_HOURS") or 24))
PAUSE = timedelta(seconds=float(os.environ.get("RISKCORE_RETRY_SECONDS") or 300))
TIME_LIMIT = timedelta(minutes=float(os.environ.get("RISKCORE_TIMEOUT_MINUTES") or 120))
POOL_PATIENCE = timedelta(minutes=float(os.environ.get("RISKCORE_POOL_MINUTES") or 15))
LATE_SCHEDULE = os.environ.get("RISKCORE_LATE_SCHEDULE") or "0 2 * * 1"
REPORT = Asset("riskcore_report")
# A month ends up to twelve hours after its run starts, and a backfill may take its time.
LONGEST_WAIT = PATIENCE + timedelta(days=2)
_TIMEOUT = 2 * LONGEST_WAIT.total_seconds()
TASK_DEFAULTS = {
    "retries": 3,
    "retry_delay": PAUSE,
    "retry_exponential_backoff": 2,
    "execution_timeout": TIME_LIMIT,
}


def fleet() -> Fleet:
    return Fleet.from_environment(Path(__file__).parent.parent)


def connection(connection_id: str) -> Connection | None:
    try:
        return Connection.get(connection_id)
    except AirflowNotFoundException:
        return None


@contextmanager
def bad_input_is_final() -> Iterator[None]:
    """Fail the task without a retry on bad input. Any other error may pass, and is retried."""
    try:
        yield
    except InputError as error:
        raise AirflowFailException(str(error)) from None


def run_name(dag_run: Any) -> str:
    """Name a run with its DAG, since runs of the two DAGs may have the same id."""
    return f"{dag_run.run_id} of {dag_run.dag_id}"


def label(unit: Any) -> None:
    text = f"{unit['site']}/{unit['unit']} {unit['period']}"
    get_current_context()["label"] = text  # type: ignore[typeddict-unknown-key]


@task(multiple_outputs=False)
def plan(dag_run: Any = None, params: Any = None) -> Any:
    """Plan the run. A manual one has no data interval of its own, and may have no logical date."""
    scheduled = dag_run.run_type in ("scheduled", "backfill")
    month = planning.month_of_run(
        params["period"],
        dag_run.data_interval_start if scheduled else None,
        dag_run.logical_date or dag_run.run_after,
    )
    with bad_input_is_final():
        return planning.plan(fleet(), run_name(dag_run), month, connection, params["sites"] or [])


@task(task_id="plan", multiple_outputs=False)
def plan_late_data(dag_run: Any = None, params: Any = None) -> Any:
    """Plan the missed and incomplete months, but none that the monthly run may be waiting for."""
    months = planning.months_ended_by((dag_run.logical_date or dag_run.run_after) - LONGEST_WAIT)
    with bad_input_is_final():
        return planning.plan(fleet(), run_name(dag_run), months, connection, params["sites"] or [])


@task
def list_units(planned: Any) -> Any:
    return planned["units"]


@task.sensor(mode="reschedule", poke_interval=PAUSE.total_seconds() / 10, timeout=_TIMEOUT)
def earlier_months(dag_run: Any = None, ti: Any = None) -> bool:
    """Wait for the runs of earlier months, so that a backfill publishes in order."""
    if dag_run.run_type not in ("scheduled", "backfill"):
        return True
    month = Period.containing(dag_run.data_interval_start, "UTC")
    dates = [month.shifted(-back).start for back in range(1, 12)]
    busy = ti.get_dr_count(dag_run.dag_id, logical_dates=dates, states=["queued", "running"])
    return not busy or datetime.now(UTC) > dag_run.start_date + LONGEST_WAIT


@task.sensor(mode="reschedule", poke_interval=PAUSE.total_seconds(), timeout=_TIMEOUT, pool=POOL)
def wait_for_data(unit: Any, dag_run: Any = None) -> bool:
    """Wait until the unit's data has arrived. A manual run does not wait."""
    with bad_input_is_final():
        return dag_run.run_type == "manual" or tasks.data_is_ready(unit, PATIENCE, connection)


@task.sensor(mode="reschedule", poke_interval=PAUSE.total_seconds() / 5, timeout=_TIMEOUT)
def watch_pool(units: Any, first: str, dag_run: Any = None, ti: Any = None) -> bool:
    """Warn of a pool that does not exist, whose tasks Airflow holds for ever and never fails."""
    by_run = ti.get_task_states(dag_run.dag_id, task_ids=[first], run_ids=[dag_run.run_id])
    states = by_run.get(dag_run.run_id, {}).values()
    since = ti.get_first_reschedule_date(get_current_context()) or datetime.now(UTC)
    is_overdue = datetime.now(UTC) - since > POOL_PATIENCE
    with bad_input_is_final():
        return not units or tasks.pool_is_usable(POOL, states, is_overdue, fleet(), connection)


def stage(name: Any, **options: Any) -> Any:
    @task(task_id=name, map_index_template="{{ label }}", **options)
    def run_stage(unit: Any) -> None:
        label(unit)
        with bad_input_is_final():
            tasks.run_stage(name, unit, connection)

    return run_stage


@task(trigger_rule="all_done", outlets=[REPORT], multiple_outputs=False)
def publish(unit: Any, outlet_events: Any = None) -> Any:
    """Render and publish the site's reports, once its last unit has finished."""
    with bad_input_is_final():
        receipt = tasks.publish_if_last(unit, fleet(), connection)
    if receipt is None:
        raise AirflowSkipException("Another unit publishes, or there is nothing to revise.")
    outlet_events[REPORT].extra = receipt
    return receipt


@task
def notify(receipt: Any) -> None:
    with bad_input_is_final():
        tasks.announce(receipt, fleet(), connection)


@task(trigger_rule="all_done")
def conclude(dag_run: Any = None, ti: Any = None) -> None:
    """Send a notice of what went wrong, and fail the run if anything did."""
    with bad_input_is_final():
        faults = tasks.conclude(ti.xcom_pull("plan"), fleet(), run_name(dag_run), connection)
    if faults:
        raise AirflowFailException("\n".join(faults))


@task(trigger_rule="one_failed", retries=0)
def notices_failed() -> None:
    """Fail the run if a notice was lost, since a run's state is that of its last tasks."""
    raise AirflowFailException("A report was not published, or a notice was not sent.")


def report_on(planned: Any, *, waits: bool) -> None:
    """Lay out the tasks that follow a plan. Only a run that `waits` has the two sensors."""
    units, last, watcher = list_units(planned), conclude(), notices_failed()
    in_order = earlier_months() if waits else None

    @task_group(group_id="unit")
    def each_unit(unit: Any) -> None:
        published = publish(unit)
        steps = stage("pull", pool=POOL)(unit), stage("learn")(unit), stage("assess")(unit)
        steps[0] >> steps[1] >> steps[2] >> published
        if in_order is not None:
            wait_for_data(unit) >> steps[0]
            in_order >> published
        notify(published) >> [last, watcher]

    each_unit.expand(unit=units)
    watch_pool(units, "unit.wait_for_data" if waits else "unit.pull") >> last


def sites_parameter() -> Param:
    return Param(None, type=["null", "array"], description="Site ids; by default, all.")


@dag(
    # Plain "@monthly" would give each run an empty data interval.
    schedule=CronDataIntervalTimetable("0 0 1 * *", timezone="UTC"),
    start_date=datetime(2000, 1, 1, tzinfo=UTC),
    catchup=False,
    default_args=TASK_DEFAULTS,
    params={
        "period": Param(
            None,
            type=["null", "string"],
            pattern=r"^\d{4}-(0[1-9]|1[0-2])$",
            description="The month to report on, as YYYY-MM.",
        ),
        "sites": sites_parameter(),
    },
    doc_md=__doc__,
    tags=["riskcore"],
)
def riskcore_monthly() -> None:
    report_on(plan(), waits=True)


@dag(
    schedule=LATE_SCHEDULE,
    start_date=datetime(2000, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args=TASK_DEFAULTS,
    params={"sites": sites_parameter()},
    doc_md=__doc__,
    tags=["riskcore"],
)
def riskcore_late_data() -> None:
    report_on(plan_late_data(), waits=False)


riskcore_monthly()
riskcore_late_data()
