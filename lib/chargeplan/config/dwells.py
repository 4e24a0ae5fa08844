"""Settings that turn pings into dwells, and dwells into candidates."""

import math

from pydantic import Field, field_validator

from chargeplan.config.section import FilePath, Section


class AreaSettings(Section):
    bbox: tuple[float, float, float, float] | None = None
    polygon: FilePath | None = None
    exclusions: FilePath | None = None

    @field_validator("bbox", mode="before")
    @classmethod
    def _has_four_sides(cls, bbox: object) -> object:
        sides = bbox.split(",") if isinstance(bbox, str) else bbox
        if sides is not None and not (isinstance(sides, list | tuple) and len(sides) == 4):
            raise ValueError("give four numbers: [west, south, east, north]")
        return sides

    @field_validator("bbox")
    @classmethod
    def _is_a_box(cls, bbox: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bbox and not (-180 <= bbox[0] < bbox[2] <= 180 and -90 <= bbox[1] < bbox[3] <= 90):
            raise ValueError("give [west, south, east, north] in degrees, longitude first")
        return bbox


class GridSettings(Section):
    cell_degrees: float = Field(0.005, ge=0.00001, le=1)

    @field_validator("cell_degrees")
    @classmethod
    def _is_on_the_lattice(cls, degrees: float) -> float:
        if not math.isclose(degrees * 1e6, round(degrees * 1e6), abs_tol=1e-6):
            raise ValueError("give a whole number of micro-degrees, such as 0.005")
        return degrees


class DwellSettings(Section):
    min_minutes: float = Field(20, ge=0, le=1e6)
    # Shorter than any day, so that a run never skips one.
    max_gap_minutes: float = Field(30, gt=0, le=1320)
    edge_tolerance_metres: float = Field(0, ge=0, le=200)


class CleaningSettings(Section):
    enabled: bool = True
    max_speed_kmh: float = Field(200, gt=0)
    stationary_hours: float = Field(12, gt=0, le=25)
    min_day_coverage: float = Field(0, ge=0, le=1)


class TrackSettings(Section):
    enabled: bool = True


class QualitySettings(Section):
    max_unreadable_share: float = Field(0.05, ge=0, le=1)
    allow_implausible: bool = False


class CandidateSettings(Section):
    min_dwells_per_day: float = Field(5, ge=0)
