"""The weighted blend of two other models."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from metercast.arrays import Floats
from metercast.errors import suggest
from metercast.history import History
from metercast.models.base import Model, Space
from metercast.models.registry import MODELS, model_class
from metercast.models.rolling import window_start


@dataclass(frozen=True)
class BlendFit:
    anchor: date
    states: list[list[Any]]
    """For each member, its state for each group of nodes."""


class Blend(Model):
    """weight * first + (1 - weight) * second (Assar 2022, 6.8.2)."""

    first: str = "svr"
    second: str = "mlp"
    weight: float = Field(0.5, ge=0, le=1)
    first_settings: dict[str, Any] = Field(default_factory=dict)
    second_settings: dict[str, Any] = Field(default_factory=dict)

    space: ClassVar[Space] = {"weight": tuple(percent / 100 for percent in range(101))}
    exhaustive: ClassVar[bool] = True

    @field_validator("first", "second")
    @classmethod
    def _is_another_model(cls, name: str) -> str:
        others = [other for other in MODELS if other != "blend"]
        if name not in others:
            raise ValueError(f"'{name}' cannot be blended. {suggest(name, others)}")
        return name

    @model_validator(mode="after")
    def _settings_suit_their_models(self) -> Self:
        for role in ("first", "second"):
            try:
                model_class(getattr(self, role))(**getattr(self, f"{role}_settings"))
            except ValidationError as error:
                fault = error.errors()[0]
                where = ".".join([f"{role}_settings", *map(str, fault["loc"])])
                raise ValueError(f"{where}: {fault['msg'].removeprefix('Value error, ')}") from None
        return self

    @property
    def members(self) -> tuple[Model, Model]:
        return (
            model_class(self.first)(**self.first_settings),
            model_class(self.second)(**self.second_settings),
        )

    @property
    def history_days(self) -> int:
        return max(member.history_days for member in self.members)

    def check_available(self) -> None:
        for member in self.members:
            member.check_available()

    def fit(self, history: History) -> BlendFit:
        states = [
            [member.fit(view) for view in _views(member, history, history.day)]
            for member in self.members
        ]
        return BlendFit(history.day, states)

    def predict(self, state: BlendFit, history: History) -> Floats:
        first, second = (
            np.concatenate(list(map(member.predict, states, _views(member, history, state.anchor))))
            for member, states in zip(self.members, state.states, strict=True)
        )
        return self.weight * first + (1 - self.weight) * second


def _views(member: Model, history: History, anchor: date) -> Iterator[History]:
    """The days that the member would see if it ran alone, for each group of nodes.

    A pooled member gets one node at a time, or a node's forecast would depend on its block.
    """
    view = history.since(window_start(member, anchor, history.gap_days, bool(history.months)))
    if member.pooled:
        yield from (view.select([node]) for node in range(view.nodes))
    else:
        yield view
