"""The `[tuning]` table."""

from metercast.section import Section


class TuningSettings(Section):
    pass
