"""Reads recorded values from PI Web API.

Uses DataServer GetByPath and GetPoints, Point GetByPath and GetAttributes, Attribute GetByPath, and
Stream GetRecorded, as described in AVEVA's PI Web API Reference.
"""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from riskcore._text import first_few
from riskcore.data import limits
from riskcore.data.parsing.numbers import decimal_readings
from riskcore.data.parsing.status_codes import STATE, StatusCodes, is_equipment_state, is_status
from riskcore.data.reading import Archiving, Reading, digest_samples
from riskcore.data.resampling import MAX_GUESSED_HOLD
from riskcore.data.sources.conventions import Conventions
from riskcore.data.sources.pi_client import PiClient
from riskcore.data.time import DAY, NO_TIME, SECOND, Times, to_datetime
from riskcore.errors import UnavailableError
from riskcore.results.notices import FILTER_MATCHES_NOTHING, SUBSTITUTED

Item = dict[str, Any]
_POINTS_A_PAGE = 1000
_SCAN_SLACK = 1.1  # each limit takes effect at the first scan after it; a rule of thumb


def read_into(reading: Reading, conventions: Conventions) -> None:
    """Read the recorded values of the wanted PI points into `reading`."""
    settings, request = conventions.source.pi, reading.request
    assert settings
    reading.zoned = True
    with PiClient(settings) as client:
        for point in _points(client, reading):
            tag = reading.tags.register(point["Name"], unit=point.get("EngineeringUnits") or "")
            if not request.wants(tag):
                continue
            stream = f"streams/{quote(point['WebId'], safe='')}/recorded"
            if not request.glance:
                reading.archiving[tag] = _archiving(client, point)
                for items in _pages(client, stream, request.start, request.end):
                    _add(reading, tag, items)
            if reading.latest_kept < request.end - 28 * DAY:
                _find_span(client, stream, reading)
    _note_substituted(reading)
    name = f"PI Data Archive {settings.server}"
    reading.decisions[name] = ["Read as recorded values from PI Web API."]
    reading.inputs.append(digest_samples(name, reading))


def _add(reading: Reading, tag: str, items: list[Item]) -> None:
    """Add a page of values. PI marks one that was replaced after it was written as Substituted."""
    times = _item_times(items)
    values = [_value(item, reading.buffer.status_codes) for item in items]
    reading.add(times, {tag: np.array(values, float)})
    edited = np.array([bool(item.get("Substituted")) for item in items]) & reading.inside(times)
    if edited.any():
        reading.substituted.setdefault(tag, []).extend(times[edited].tolist())


def _note_substituted(reading: Reading) -> None:
    """Count the edited values. Samples that raise a note are not kept, so none loses its mark."""
    if counts := [f"{len(times):,} of {tag}" for tag, times in reading.substituted.items()]:
        text = f"Values that PI marks as substituted are used as edited: {first_few(counts, 5)}."
        reading.notice(SUBSTITUTED(text, warn=False))


def _points(client: PiClient, reading: Reading) -> list[Item]:
    """Return the wanted points; and, for a missing one, others with a like name to suggest."""
    settings, request = client.settings, reading.request
    server = client.get("dataservers", path=rf"\\{settings.server}")
    if not server or "WebId" not in server:
        cause = f"PI Web API at this address knows no Data Archive '{settings.server}'."
        raise settings.error(cause, "Check 'server', and that 'url' ends in /piwebapi.", "server")
    if request.everything and not settings.tag_filter:
        cause = "'other_tags: all' would read every point of the archive."
        raise settings.error(cause, "Add 'tag_filter', such as CDU.*, or list the other tags.")
    listing = f"dataservers/{quote(server['WebId'], safe='')}/points"
    points: list[Item] = []
    for tag in request.tags:
        if "|" in tag:
            points.append(_attribute(client, tag))
        elif point := client.get("points", path=_point_path(settings.server, tag)):
            points.append(point | {"Name": tag} if tag.startswith("\\\\") else point)
        else:
            points += _items(client.get(listing, nameFilter=f"{tag[: len(tag) // 2]}*"))
    listed = 0
    while request.everything and settings.tag_filter:
        page = client.get(
            listing, nameFilter=settings.tag_filter, startIndex=listed, maxCount=_POINTS_A_PAGE
        )
        if not _items(page):
            break
        points += _items(page)
        if (listed := listed + len(_items(page))) > limits.TAGS:
            raise limits.too_large(settings.place("tag_filter"), "matches more tags", limits.TAGS)
    if request.everything and not listed:
        text = f"'tag_filter' ({settings.tag_filter}) matches no point, so no other tag is used."
        reading.notice(FILTER_MATCHES_NOTHING(text))
    if not all("WebId" in point and "Name" in point for point in points):
        raise settings.error("does not answer as PI Web API does.", "Check the address.", "url")
    return list({point["Name"]: point for point in points}.values())


def _point_path(server: str, tag: str) -> str:
    return tag if tag.startswith("\\\\") else rf"\\{server}\{tag}"


def _attribute(client: PiClient, path: str) -> Item:
    """Return an AF attribute in the form of a point, named by its path."""
    attribute = client.get("attributes", path=path) if path.startswith("\\\\") else None
    if not attribute:
        raise client.settings.error(
            f"'{path}' is the path of an AF attribute, and PI Web API does not find it.",
            r"Write it in full, as \\AFServer\Database\Element|Attribute, or name its PI point.",
        )
    # Only the WebId is taken from the link, so that no request goes to another address.
    link = str((attribute.get("Links") or {}).get("Point") or "")
    return attribute | {
        "Name": path,
        "EngineeringUnits": attribute.get("DefaultUnitsNameAbbreviation"),
        "PointWebId": link.rpartition("/")[2],
    }


def _archiving(client: PiClient, point: Item) -> Archiving:
    """Ask how a point is archived.

    The archive stores the first value that arrives after CompMax, and an interface sends one at
    least every ExcMax, so a working point is silent for no longer than the two together.
    """
    web_id = quote(str(point.get("PointWebId", point["WebId"])), safe="")
    items = _items(client.get(f"points/{web_id}/attributes")) if web_id else []
    values = {str(item.get("Name")).lower(): item.get("Value") for item in items}
    compmax, excmax = (
        value if isinstance(value := values.get(name), int | float) and value > 0 else 0
        for name in ("compmax", "excmax")
    )
    silence = int(_SCAN_SLACK * min(compmax + excmax, 2**32) * SECOND)
    step = point.get("Step", values.get("step"))
    return Archiving(silence if compmax else MAX_GUESSED_HOLD, interpolated=step in (False, 0))


def _items(reply: Item | None) -> list[Item]:
    return (reply or {}).get("Items") or []


def _stamp(time: int) -> str:
    return to_datetime(time).isoformat().replace("+00:00", "Z")


def _pages(client: PiClient, stream: str, start: int, end: int) -> Iterator[list[Item]]:
    """Yield every value in the range once, page by page.

    A reply stops at `maxCount` without saying so, and has no link to the rest. Each request
    therefore starts at the last time received and skips what came before, until one adds nothing.
    """
    since, known, count = _stamp(start), 0, client.settings.page_size
    while True:
        reply = client.get(
            stream, startTime=since, endTime=_stamp(end), boundaryType="Inside", maxCount=count
        )
        if reply is None:
            raise UnavailableError("PI Web API lost a point while it was being read.")
        items = _items(reply)
        if len(items) <= known < count:
            return
        times = _item_times(items)
        if len(items) > known:
            yield items[known:]
        last = items[-1]["Timestamp"]
        if times[-1] < start or (last == since and times[0] != times[-1]):
            raise UnavailableError("PI Web API returned values outside the range asked for.")
        since, known, start = last, sum(item["Timestamp"] == last for item in items), times[-1]
        count = client.settings.page_size + (known if 2 * known > client.settings.page_size else 0)


def _item_times(items: list[Item]) -> Times:
    stamps = [item.get("Timestamp") for item in items]
    times = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce").as_unit("us").asi8
    if np.any(times == NO_TIME):
        raise UnavailableError("PI Web API returned a value without a readable time.")
    return times


def _value(item: Item, status_codes: StatusCodes) -> float:
    value, good = item.get("Value"), item.get("Good", True)
    if isinstance(value, dict):
        name = str(value.get("Name"))
        if good and not value.get("IsSystem"):
            state = STATE + name if is_status(name) or any(map(str.isdecimal, name)) else name
            return status_codes.value(
                "quality: questionable" if item.get("Questionable") else state
            )
        plain = is_status(name) and not is_equipment_state(name)
        return status_codes.value(name if plain else f"quality: {name}")
    if not good or item.get("Questionable"):
        return status_codes.value("quality: questionable" if good else "quality: bad")
    if isinstance(value, int | float):
        return value
    text = str(value or "")
    return (
        decimal_readings(text).get(".", np.nan)
        if decimal_readings(text)
        else status_codes.value(text)
    )


def _find_span(client: PiClient, stream: str, reading: Reading) -> None:
    """Find a point's first and last time. A range given backwards returns its latest first."""
    for start, end in ((_stamp(DAY), "*"), ("*", _stamp(DAY))):
        reading.saw(
            _item_times(_items(client.get(stream, startTime=start, endTime=end, maxCount=1)))
        )
