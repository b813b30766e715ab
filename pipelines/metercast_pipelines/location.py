"""The code location that Dagster's servers load: the project in METERCAST_PROJECT, or the demo."""

import os
from pathlib import Path

from metercast_pipelines.definitions import build_definitions
from metercast_pipelines.scaffold import DEMO_FOLDER, create_demo
from metercast_resources.project import SETTINGS_FILE, Project


def _folder() -> Path:
    if named := os.environ.get("METERCAST_PROJECT"):
        return Path(named)
    if not (DEMO_FOLDER / SETTINGS_FILE).exists():
        create_demo(DEMO_FOLDER)
    return DEMO_FOLDER


defs = build_definitions(Project.open(_folder()))
