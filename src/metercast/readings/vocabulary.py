"""The words of meter files, in English, Spanish, Catalan, Portuguese, French, Dutch, German and
Italian."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation.

    >>> plain(" Método_obtención"), plain("surplusEnergyKWh")
    ('metodo obtencion', 'surplus energy kwh')
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?i)(kwh|mwh|kvarh)", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


CUPS = re.compile(r"(?<![A-Z0-9])ES\d{4}[0-9X]{12}[A-Z]{2}(\d[A-Z])?(?![A-Z0-9])", re.IGNORECASE)

MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january ene enero gener janeiro janv janvier januari januar gen gennaio",
            "feb february febrero febrer fev fevereiro fevr fevrier februari februar febbraio",
            "mar march marzo marc marco mars maart mrt marz mrz",
            "apr april abr abril avr avril aprile",
            "may mayo maig maio mai mei mag maggio",
            "jun june junio juny junho juin juni giu giugno",
            "jul july julio juliol julho juil juillet juli lug luglio",
            "aug august ago agosto agost aout augustus",
            "sep sept september septiembre setembre set setembro septembre settembre",
            "oct october octubre out outubro octobre okt oktober ott ottobre",
            "nov november noviembre novembre novembro",
            "dec december dic diciembre desembre dez dezembro decembre dezember dicembre",
        ],
        start=1,
    )
    for name in names.split()
}

FILE_WORDS = _words(
    "consumption consumo consumos consum consommation verbruik verbrauch usage energy electricity "
    "export exports download downloads data datos readings lecturas hourly copy copia copie kopie "
    "of to latest new late corrected corrections kwh kw wh mwh mw"
)
"""Words in a path that name no meter."""
