"""Writes a series as each kind of portal would, and reads a file back."""

import io
import json
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

from metercast.readings.files import read_file
from metercast.readings.replacement import standing
from metercast.readings.settings import FileFormat, ReadingsSettings

CUPS = "ES0021000000000001AB"
MADRID = "Europe/Madrid"


def parts_of(folder, content, name="file.csv", zone=MADRID, steps=None, **keys):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path, name, zone, ReadingsSettings(formats=[FileFormat(**keys)]), steps or {})


def load(*args, **keys):
    [part] = parts_of(*args, **keys)
    assert not part.problem
    return part


def refusal(*args, **keys):
    [part] = parts_of(*args, **keys)
    assert part.readings is None
    return part.problem


def listed(part, export=False):
    """(meter, UTC start, minutes, kWh) of the readings that count, sorted."""
    r = part.readings.select(standing(part.readings) & (part.readings.export == export))
    starts = np.datetime_as_string(r.start.astype("datetime64[m]")).tolist()
    meters = [r.meters[code] for code in r.meter]
    return sorted(zip(meters, starts, r.minutes.tolist(), r.kwh.round(9).tolist(), strict=True))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def energies(part, export=False):
    return [row[3] for row in listed(part, export)]


@dataclass
class Interval:
    start: datetime
    """Local."""
    minutes: int
    wh: int

    @property
    def end(self):
        utc = self.start.astimezone(UTC) + timedelta(minutes=self.minutes)
        return utc.astimezone(self.start.tzinfo)

    @property
    def end_on_old_offset(self):
        return self.start.replace(tzinfo=None) + timedelta(minutes=self.minutes)

    @property
    def kwh(self):
        return f"{self.wh / 1000:.3f}"

    @property
    def kwh_comma(self):
        return self.kwh.replace(".", ",")

    @property
    def watts(self):
        return self.wh * 60 // self.minutes

    @property
    def row(self):
        return f"{self.start.astimezone(UTC):%Y-%m-%dT%H:%M}", self.minutes, self.wh / 1000


def series(first, days, minutes, zone, seed=0):
    rng, local = np.random.default_rng(seed), ZoneInfo(zone)
    start, end = (datetime.combine(first + timedelta(n), time(), local) for n in (0, days))
    starts = range(int(start.timestamp()), int(end.timestamp()), 60 * minutes)
    return [
        Interval(datetime.fromtimestamp(second, local), minutes, int(rng.integers(1, 3000)))
        for second in starts
    ]


def by_day(rows):
    return [(day, list(own)) for day, own in groupby(rows, lambda r: r.start.date())]


def numbered(rows):
    return [(n, r) for _, own in by_day(rows) for n, r in enumerate(own, start=1)]


def text(header, lines):
    return "\n".join([header, *lines] if header else lines) + "\n"


def _label(r, end):
    return "24:00" if end.date() > r.start.date() else f"{end:%H:%M}"


def _datadis(rows, end):
    records = [
        {
            "cups": CUPS,
            "date": f"{r.start:%Y/%m/%d}",
            "time": _label(r, end(r)),
            "consumptionKWh": r.wh / 1000,
            "obtainMethod": "Real",
            "surplusEnergyKWh": None,
        }
        for r in rows
    ]
    return records


def _fluvius(rows):
    interleaved = sorted(rows, key=lambda r: r.start.replace(tzinfo=None))
    return text(
        "From (date);From (time);Until (date);Until (time);EAN code;Meter;Register;Volume;Unit",
        [
            f'{r.start:%d/%m/%Y;%X};{r.end:%d/%m/%Y;%X};="541448800000000001";1SAG;{way};{kwh};kWh'
            for r in interleaved
            for way, kwh in (("Offtake Day", r.kwh_comma), ("Injection Day", "0,001"))
        ],
    )


def _day_rows(rows):
    width = 25 * 60 // rows[0].minutes
    return text(
        ",".join(["MPAN", "Date", *(f"kWh_{n + 1}" for n in range(width)), "Total kWh"]),
        [
            ",".join(["1200000000001", str(day), *[r.kwh for r in own], *[""] * (width - len(own))])
            + ",999"
            for day, own in by_day(rows)
        ],
    )


def _register(rows):
    states = np.cumsum([5_000_000, *(r.wh for r in rows)])
    stamps = [rows[0].start, *(r.end for r in rows)]
    lines = [f"m,{stamp:%F %R},{wh / 1000}" for stamp, wh in zip(stamps, states, strict=True)]
    return text("meter,time,register (kWh)", lines)


def nem12(rows, quality="A"):
    market = timedelta(hours=10)
    days = groupby(rows, lambda r: (r.start.astimezone(UTC) + market).date())
    lines = [f"300,{day:%Y%m%d},{','.join(r.kwh for r in own)},{quality},,," for day, own in days]
    head = f"100,NEM12,202401010000,A,B\n200,NMI0000001,E1,E1,E1,N1,S1,kWh,{rows[0].minutes},"
    return text(head, [*lines, "900"])


def green_button(rows, flow=1, power_of_ten=0):
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>{60 * r.minutes}</duration>"
        f"<start>{r.start.timestamp():.0f}</start></timePeriod><value>{r.wh}</value>"
        "</IntervalReading>\n"
        for r in rows
    )
    point, espi = "/UsagePoint/70001", 'xmlns="http://naesb.org/espi"'
    return f"""<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">
<entry><link rel="self" href="{point}"/><title>1 Secret Street</title><content>
<UsagePoint {espi}><ServiceCategory><kind>0</kind></ServiceCategory></UsagePoint></content></entry>
<entry><link rel="self" href="{point}/MeterReading/1"/><link rel="related" href="/ReadingType/1"/>
<content><MeterReading {espi}/></content></entry>
<entry><link rel="self" href="/ReadingType/1"/><content><ReadingType {espi}><uom>72</uom>
<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>{power_of_ten}</powerOfTenMultiplier>
</ReadingType></content></entry>
<entry><link rel="self" href="{point}/MeterReading/1/IntervalBlock/1"/><content>
<IntervalBlock {espi}>{readings}</IntervalBlock></content></entry></feed>"""


WRITERS = {
    "plain": lambda rows: text(
        "meter,timestamp,kwh", [f"m,{r.start.astimezone(UTC):%FT%TZ},{r.kwh}" for r in rows]
    ),
    "plain on the wall clock": lambda rows: text(
        "meter,timestamp,kwh", [f"m,{r.start:%F %T},{r.kwh}" for r in rows]
    ),
    "newest first": lambda rows: text(
        "Meter ID\tDate\tTime\tUsage (Wh)",
        [f"m\t{r.start:%b %d, %Y\t%I:%M %p}\t{r.wh}" for r in reversed(rows)],
    ),
    "Unix time": lambda rows: text(
        "id|time|energy_mwh", [f"m|{r.start.timestamp():.0f}|{r.wh / 1e6}" for r in rows]
    ),
    "Spanish": lambda rows: text(
        "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO",
        [f"{CUPS};{r.start:%d/%m/%Y};{n};{r.kwh_comma};0,000;9,000;R" for n, r in numbered(rows)],
    ),
    "Datadis, new offset": lambda rows: json.dumps(_datadis(rows, lambda r: r.end)),
    "Datadis, old offset": lambda rows: json.dumps(
        {"timeCurve": _datadis(rows, lambda r: r.end_on_old_offset), "distributorError": []}
    ),
    "Datadis CSV": lambda rows: text(
        '"cups";"fecha";"hora";"consumo_kWh";"metodoObtencion";"energiaVertida_kWh";'
        '"energiaGenerada_kWh";"energiaAutoconsumida_kWh"',
        [
            f'"{CUPS}";"{r.start:%d/%m/%Y}";"{_label(r, r.end_on_old_offset)}";"{r.kwh_comma}";'
            '"Real";"";"7";"7"'
            for r in rows
        ],
    ),
    "i-DE": lambda rows: text(
        "CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;",
        [f"{CUPS};{r.end:%Y/%m/%d %R};{int(bool(r.end.dst()))};3;{r.wh};0;" for r in rows],
    ),
    "F5D": lambda rows: text(
        "",
        [f"{CUPS};{r.end:%Y/%m/%d %R};{int(bool(r.end.dst()))};{r.wh};;;;;;1;0;X;" for r in rows],
    ),
    "P5D": lambda rows: text(
        "", [f"{CUPS};{r.end:%Y/%m/%d %R};{int(bool(r.end.dst()))};{r.wh};;" for r in rows]
    ),
    "P1D": lambda rows: text(
        "",
        [
            f"{CUPS};11;{r.end:%Y/%m/%d %T};{int(bool(r.end.dst()))};{r.kwh};0{';0.000;0' * 7};1;0"
            for r in rows
        ],
    ),
    "Enedis": lambda rows: text(
        "\ufeffIdentifiant PRM;Type de donnees;Date de debut;Unite;Pas en minutes\n"
        "11111111111111;Courbe de charge;01/01/2020;W;\nHorodate;Valeur",
        [f"{r.end.isoformat()};{r.watts}" for r in rows],
    ),
    "Fluvius": _fluvius,
    "Octopus": lambda rows: text(
        "Consumption (kWh), Start, End",
        [f"{r.kwh}, {r.start.isoformat()}, {r.end.isoformat()}" for r in rows],
    ),
    "day in a row": _day_rows,
    "meter in a column": lambda rows: text(
        "Time,Pool\n,kW", [f"{r.start:%d.%m.%Y %R},{r.watts / 1000}" for r in rows]
    ),
    "NESO": lambda rows: text(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD",
        [f"{r.start:%d-%b-%Y},{n},{r.watts / 1e6},1" for n, r in numbered(rows)],
    ),
    "ENTSO-E": lambda rows: text(
        '"Time (CET/CEST)","Actual Total Load [MW] - BZN|ES",'
        '"Day-ahead Total Load Forecast [MW] - BZN|ES"',
        [
            f'"{r.start:%d.%m.%Y %R} - {r.end_on_old_offset:%d.%m.%Y %R}","{r.watts / 1e6}","1"'
            for r in rows
        ],
    ),
    "register": _register,
    "NEM12": nem12,
    "Green Button": green_button,
}
