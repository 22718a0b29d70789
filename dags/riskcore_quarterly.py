"""Rolls up the last quarter of every site for management review, and sends its notice.

It runs on the 10th of January, April, July and October, which leaves time for late data and for
approvals. A manual run takes its `period` parameter, or else the last full quarter.

It takes the same environment variables as `riskcore_monthly`, and `RISKCORE_ROLL_UPS`: the folder
or `s3://` address for the PDF, CSV and Parquet files. By default `.work/roll-ups` in the archive.
"""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.sdk import Connection, Param, dag, task
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException

from riskcore.scheduling import roll_up as rolling
from riskcore.scheduling.fleet import Fleet

TIME_LIMIT = timedelta(minutes=float(os.environ.get("RISKCORE_TIMEOUT_MINUTES") or 120))
PAUSE = timedelta(seconds=float(os.environ.get("RISKCORE_RETRY_SECONDS") or 300))


def connection(connection_id: str) -> Connection | None:
    try:
        return Connection.get(connection_id)
    except AirflowNotFoundException:
        return None


@task(retries=3, retry_delay=PAUSE, execution_timeout=TIME_LIMIT)
def roll_up(params: Any = None, dag_run: Any = None) -> None:
    fleet = Fleet.from_environment(Path(__file__).parent.parent)
    period = params["period"] or rolling.last_quarter(dag_run.logical_date or dag_run.run_after)
    folder = os.environ.get("RISKCORE_ROLL_UPS")
    if faults := rolling.publish_roll_up(fleet, period, folder, dag_run.run_id, connection):
        raise AirflowFailException(faults)


@dag(
    schedule="0 6 10 1,4,7,10 *",
    start_date=datetime(2000, 1, 1, tzinfo=UTC),
    catchup=False,
    params={
        "period": Param(
            None, type=["null", "string"], description="The months, such as 2025-01..2025-12."
        )
    },
    doc_md=__doc__,
    tags=["riskcore"],
)
def riskcore_quarterly() -> None:
    roll_up()


riskcore_quarterly()
