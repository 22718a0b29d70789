"""Writes the three units of the simulated refinery, as the files that a real site would have."""

from datetime import date
from importlib.resources import files

import numpy as np
import pandas as pd

from riskcore.demo.simulation import STEP, Process, Tag, simulate, with_sensor_faults
from riskcore.period import Period

TIMEZONE = "America/Chicago"
MONTHS = 15
BEFORE_THE_EDIT = {"units.2.losses.outage.downtime_hours": "3240"}
"""The earlier months' assumptions, so that the last report has an edit to call out."""

_CRUDE = Process(
    seed=11,
    upsets_per_month=3.5,
    tags=(
        Tag("10TI101", 360, 1.2, throughput=0.6, drift=1.5, upset=13, lag_hours=1.5),
        Tag("10PI204", 1.6, 0.02, throughput=0.8, daily=0.5, upset=7, lag_hours=2),
        Tag("10FI001", 660, 4, throughput=3, upset=-6),
        Tag("10PI110", 2.4, 0.03, throughput=1.2, upset=8),
        Tag("10AI120", 3.0, 0.12, daily=0.6, upset=-7, lag_hours=0.5),
        Tag("10TI210", 128, 0.7, throughput=0.5, daily=1.2, upset=4, lag_hours=2),
        Tag("10FI230", 240, 3, throughput=1.5, daily=0.8),
    ),
)
_CRACKER = Process(
    seed=12,
    upsets_per_month=3,
    tags=(
        Tag("20TI305", 700, 2.2, throughput=0.7, upset=12.98, lag_hours=1.5),
        Tag("20TI201", 528, 0.9, throughput=0.4, upset=5, lag_hours=1),
        Tag("20FI010", 270, 2.5, throughput=2.5),
        Tag("20AI330", 1.8, 0.1, daily=0.5, upset=-8),
        Tag("20AI331", 120, 9, throughput=0.5, upset=9, lag_hours=0.25),
        Tag("20FI310", 155, 1.4, throughput=1.8, daily=-1, drift=-2),
    ),
)
_HYDROTREATER = Process(
    seed=13,
    upsets_per_month=2.5,
    run_days=240,
    tags=(
        Tag("30TI412", 355, 1.1, throughput=0.5, drift=3, upset=12, lag_hours=1.25),
        Tag("30FI420", 48, 0.5, throughput=1, upset=-8),
        Tag("30PI401", 62, 0.25, upset=-5, lag_hours=0.5),
        Tag("30FI002", 190, 1.8, throughput=2.6),
        Tag("30PDI410", 2.1, 0.04, throughput=1.4, drift=5),
    ),
)
INCIDENT_MONTHS = 24
_SEVERITIES = ("Recovered", "Unit trip", "Flaring", "Tier 2 release", "Tier 1 fire")
_MEDIAN_COSTS = (7_000, 350_000, 600_000, 3_000_000, 150_000_000)  # of each severity [USD]
_TRUE_FAILURES = (0.13, 0.03, 0.05, 0.3)
"""Of the crude unit's barriers. Its operators do a little worse than the site file says."""
_UPSETS_A_MONTH = 3.0
_TRIP_SET_POINT = 748
_BYPASSES = ((MONTHS - 1, 1, 1), (7, 11, 11), (2, 20, 23), (1, 8, 21), (0, 12, None))
"""Of the cracker's trip: months before the last, first day and last day. The last has not ended."""


def refinery_files(last: Period) -> dict[str, bytes]:
    """Return the site file and its data, for the `MONTHS` months up to `last`."""
    start = last.shifted(1 - MONTHS).start
    times = pd.date_range(start, last.end, freq=STEP, inclusive="left", name="time")
    site = (files(__package__) / "site.yaml").read_bytes()
    return {
        "site.yaml": site.replace(b"IN_SERVICE", in_service(last).isoformat().encode()),
        **{
            name: (files(__package__) / name).read_bytes()
            for name in ("heater_trip.yaml", "logo.svg")
        },
        "data/incidents.csv": incident_register(last),
        "data/actions.csv": action_list(last),
        "data/maintenance.csv": maintenance_log(last),
        "data/journal.csv": event_journal(last, simulate(_CRACKER, times)["20TI305"]),
        "data/crude.csv": _csv(_CRUDE, times),
        "data/cracker.csv": _csv(_CRACKER, times),
        "data/hydrotreater.parquet": simulate(_HYDROTREATER, times).to_parquet(),
    }


def _csv(process: Process, times: pd.DatetimeIndex) -> bytes:
    export = with_sensor_faults(simulate(process, times), process.seed)
    export.index = pd.Index(export.index.tz_localize(None).astype(str) + "Z", name="time")
    return str(export.to_csv(lineterminator="\n")).encode()


def in_service(last: Period) -> date:
    """Return the date on which the barriers that age were new."""
    return _day(last, 37, 1)


def incident_register(last: Period) -> bytes:
    """Simulate an incident register: each upset of the crude unit, its severity and its cost."""
    random = np.random.default_rng(8)
    scatter = np.random.default_rng(9)
    rows = ["Number,Date,Unit,Scenario,Severity,Cost"]
    for back in reversed(range(INCIDENT_MONTHS)):
        for day in np.sort(random.integers(1, 29, random.poisson(_UPSETS_A_MONTH))):
            failed = np.cumprod(random.random(4) < _TRUE_FAILURES).sum()
            cost = round(_MEDIAN_COSTS[failed] * scatter.lognormal(0, 0.6), -2)
            event = f"Crude,overheating,{_SEVERITIES[failed]},{cost:.0f}"
            rows.append(f"IR-{len(rows):04d},{_day(last, back, day)},{event}")
    return _lines(rows)


def action_list(last: Period) -> bytes:
    """Simulate an action list, in which the repair that would end the trip's bypasses is late."""
    repair = "Mend the trip's sensors and end its bypass,Instrument lead"
    study = "Revise the LOPA of the runaway,Process safety lead"
    return _lines(
        [
            "id,action,owner,due,closed,unit,scenario",
            f"A-1,{repair},{_day(last, 1, 15)},,cracker,afterburn",
            f"A-2,{study},{_day(last, -3, 1)},,hydrotreater,runaway",
        ]
    )


def maintenance_log(last: Period) -> bytes:
    """Simulate a maintenance log, in which the cracker trip's last proof test was deferred."""
    work = [(back, 6, "Crude,Heater trip,Proof test,Done") for back in (36, 24, 12, 0)]
    work += [(back, 3, "Cracker,Feed diversion trip,Proof test,Done") for back in (27, 15)]
    work += [(3, 3, "Cracker,Feed diversion trip,Proof test,Deferred")]
    work += [(back, 9, "Hydrotreater,XV-3041,Proof test,Done") for back in range(32, 0, -6)]
    work += [(20, 9, "Hydrotreater,XV-3041,Overhaul,Done")]
    rows = sorted(f"{_day(last, back, day)},{what}" for back, day, what in work)
    return _lines(["Date,Unit,Equipment,Work,Status", *rows])


def event_journal(last: Period, temperature: pd.Series) -> bytes:
    """Simulate the journal of the cracker's trip: each demand, a spurious trip and bypasses."""
    beyond = temperature > _TRIP_SET_POINT
    trips = temperature.index[beyond & ~beyond.shift(fill_value=False)].tz_convert(TIMEZONE)
    rows = [f"{time.isoformat()},20XS305,TRIP" for time in trips]
    rows += [f"{_day(last, 4, 17)} 03:12:00,20XS305,TRIP"]
    rows += [f"{_day(last, 0, 28)} 23:40:00,20PAH110,ALARM"]
    for back, day, until in _BYPASSES:
        rows += [f"{_day(last, back, day)} 00:00:00,20HS305,BYPASS"]
        if until:
            rows += [f"{_day(last, back, until)} 06:00:00,20HS305,NORMAL"]
    return _lines(["Timestamp,Tag,State", *sorted(rows)])


def _day(last: Period, months_back: int, day: int) -> date:
    month = last.shifted(-months_back)
    return date(month.year, month.month, int(day))


def _lines(rows: list[str]) -> bytes:
    return "".join(f"{row}\n" for row in rows).encode()
