"""What a user needs to see of a map file, in order to choose among its polygons."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError
from elbowroom.files.maps.placing import UNSURE_OF_DEGREES
from elbowroom.files.maps.survey import Parcel, enclosures
from elbowroom.files.outline_file import outline_in, survey_of
from elbowroom.problem.parts import Outline

_HECTARE, _SQUARE_KILOMETRE = 1e4, 1e6


class Polygon(NamedTuple):
    """Its `rings` are for a sketch. It lies `inside` the polygon of that name, if there is one."""

    name: str
    area: str
    inside: str
    fault: str
    rings: list[Floats]


class MapFile:
    """Its `polygons` are in the file's order. Raises ProblemError."""

    def __init__(self, path: Path, factors: Sequence[str], degrees: bool | None) -> None:
        self.path, self._factors, self._degrees = path, factors, degrees
        self._survey = survey = survey_of(path, factors, degrees, None)
        around, shrink = enclosures(survey.parcels), 1.0
        if survey.are_degrees:
            shrink = math.cos(math.radians(survey.parcels[0].parts[0][0][0, 1]))
        self.polygons = [
            Polygon(
                parcel.name,
                "" if parcel.fault else self._area(parcel),
                around.get(parcel.name, ""),
                parcel.fault,
                [ring * np.array([shrink, 1]) for rings in parcel.parts for ring in rings],
            )
            for parcel in survey.parcels
        ]

    def outline(self, only: Sequence[str], without: Sequence[str]) -> Outline:
        """Raises ProblemError."""
        return outline_in(self._survey, self._factors, self._degrees, None, only, without)

    def _area(self, parcel: Parcel) -> str:
        area, unit = self._survey.area_of(parcel), self._survey.unit
        if not self._survey.is_on_globe:
            return f"{_rounded(area)} {unit}²" if unit else _rounded(area)
        if area < _HECTARE / 10:
            return f"{_rounded(area)} m²"
        if area < 10 * _SQUARE_KILOMETRE:
            return f"{_rounded(area / _HECTARE)} ha"
        return f"{_rounded(area / _SQUARE_KILOMETRE)} km²"


def is_unsure_of_degrees(error: ProblemError) -> bool:
    return error.faults[0].message == UNSURE_OF_DEGREES


def has_only_points(error: ProblemError) -> bool:
    message = error.faults[0].message
    return message.startswith("it has no polygon, only") and "points" in message


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
