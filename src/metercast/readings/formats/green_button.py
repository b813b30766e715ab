"""Green Button (ESPI) XML: an Atom feed whose entries point at one another by links."""

from collections import defaultdict
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from metercast.readings.limits import YEARS
from metercast.readings.problems import Unreadable
from metercast.readings.records import DAY, HOUR, Readings
from metercast.readings.task import Task, check_id

_WH = 72
_FORWARD, _NET, _REVERSE = 1, 4, 19
_ESTIMATES = {8, 9, 10, 11, 12}
"""Estimated by a reference day or by interpolation; questionable; derived; projected."""
_CUMULATIVE = {1, 2, 3, 9}
_MINUTES = range((YEARS[0] - 1970) * 365 * DAY, (YEARS[-1] - 1970) * 365 * DAY)


@dataclass(frozen=True)
class _Entry:
    content: Element
    own: str
    up: str
    related: list[str]

    def holds(self, other: "_Entry") -> bool:
        below = bool(self.own) and other.own.startswith(f"{self.own}/")
        return below or other.own in self.related or other.up in self.related


def read_green_button(text: str, task: Task) -> Readings:
    entries = _entries(text)
    if not entries["IntervalBlock"]:
        raise Unreadable("it is XML or a web page without Green Button intervals. Export as CSV.")
    meters: dict[str, int] = {}
    rows, count = [], 0
    for block in entries["IntervalBlock"]:
        reading = _only([e for e in entries["MeterReading"] if e.holds(block)])
        kinds, points = entries["ReadingType"], entries["UsagePoint"]
        kind = _only([e for e in kinds if reading and reading.holds(e)]) or _only(kinds)
        point = _only([e for e in points if e.holds(reading or block)]) or _only(points)
        if kind is None or (point is None and points):
            raise Unreadable("a block of intervals has no reading type or meter. Export it again.")
        flow, energy = _number(kind.content, "flowDirection"), _number(kind.content, "uom") == _WH
        gas = point and _number(point.content, "ServiceCategory/{*}kind") != 0
        register = _number(kind.content, "accumulationBehaviour") in _CUMULATIVE
        scale = 10.0 ** np.clip(_number(kind.content, "powerOfTenMultiplier"), -12, 12) / 1000
        for interval in block.content.iterfind(".//{*}IntervalReading"):
            count += 1
            start, minutes = _when(interval, kind.content, count)
            if not energy or gas or flow not in (0, _FORWARD, _NET, _REVERSE):
                task.account.rows_set_aside.append((count, "not active electrical energy"))
            elif minutes > HOUR or (register and task.format.cumulative is not False):
                task.account.rows_set_aside.append((count, "not an interval of an hour or less"))
            elif not (interval.findtext("{*}value") or "").strip():
                task.account.blanks += 1
            else:
                kwh = _number(interval, "value") * scale
                meter = meters.setdefault(_meter(point, task), len(meters))
                guessed = _number(interval, "ReadingQuality/{*}quality") in _ESTIMATES
                rows.append((meter, flow, start, minutes, kwh, guessed, count))
    if not rows:
        raise Unreadable(
            "it has no electrical energy in intervals of an hour or less. Export that."
        )
    task.account.format, task.account.unit = "Green Button", "Wh"
    task.account.clock = "start stamps in UTC"
    return _readings(list(meters), rows)


def _readings(meters: list[str], rows: list[tuple]) -> Readings:
    """A net channel counts only for a meter that has no import channel."""
    types = (np.int32, np.int32, np.int32, np.int16, float, bool, np.int32)
    columns = zip(zip(*rows, strict=True), types, strict=True)
    meter, flow, *rest = (np.array(column, kind) for column, kind in columns)
    spare = (flow == _NET) & np.isin(meter, meter[flow == _FORWARD])
    return Readings(meters, meter, flow == _REVERSE, *rest).select(~spare)


def _entries(text: str) -> dict[str, list[_Entry]]:
    try:
        feed = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        reason = "the XML is damaged, or it is a web page. Export it again."
        raise Unreadable(reason, error.position[0]) from None
    except (DefusedXmlException, ValueError):
        raise Unreadable("the XML defines entities, which no meter export does.") from None
    entries = defaultdict(list)
    for entry in feed.iterfind("{*}entry"):
        links = defaultdict(list)
        for link in entry.iterfind("{*}link"):
            links[link.get("rel")].append(link.get("href", "").rstrip("/"))
        if (content := entry.find("{*}content")) is not None and len(content):
            kind = content[0].tag.rpartition("}")[2]
            own, up = "".join(links["self"][:1]), "".join(links["up"][:1])
            inner = content if kind == "IntervalBlock" else content[0]
            entries[kind].append(_Entry(inner, own, up, links["related"]))
    return entries


def _only(entries: list[_Entry]) -> _Entry | None:
    return entries[0] if len(entries) == 1 else None


def _number(element: Element, path: str) -> int:
    """0 if absent."""
    text = (element.findtext(f"{{*}}{path}") or "0").strip() or "0"
    if len(text) > 16 or not text.removeprefix("-").isdecimal():
        raise Unreadable(f"a <{path.rpartition('}')[2]}> is not a whole number. Export it again.")
    return int(text)


def _when(interval: Element, kind: Element, count: int) -> tuple[int, int]:
    start = _number(interval, "timePeriod/{*}start") // 60
    seconds = _number(interval, "timePeriod/{*}duration") or _number(kind, "intervalLength")
    if start not in _MINUTES or seconds < 60:
        raise Unreadable(f"interval {count} has no valid start and duration. Export it again.")
    return start, round(seconds / 60)


def _meter(point: _Entry | None, task: Task) -> str:
    """The end of the usage point's link. Its title is usually an address, so it is not used."""
    own = point.own.rpartition("/")[2] if point else ""
    if task.format.meter or not own:
        return task.unnamed_meter()
    check_id(own, None)
    # Many feeds number their usage points from 1, which would make all of them one meter.
    return own if len(own) > 3 else f"{task.unnamed_meter()}/{own}"
