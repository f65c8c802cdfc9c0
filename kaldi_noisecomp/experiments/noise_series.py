"""This module finds the conditions that are one noise at several SNRs, which a line may join."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

from .experiment import Condition


class NoiseSeries(NamedTuple):
    """A noise series lists the conditions of one noise as (SNR, name), the lowest SNR first."""

    title: str
    points: list[tuple[float, str]]

    @property
    def is_line(self) -> bool:
        return self.points[0][0] < self.points[-1][0]


def noise_series(conditions: Mapping[str, Condition]) -> list[NoiseSeries]:
    """Group the conditions that have an SNR by their noise."""
    by_noise: dict[Hashable, list[tuple[float, str]]] = {}
    for name, condition in conditions.items():
        if condition.snr is not None:
            noise = _noise_of(name, condition, condition.snr), condition.enhancement
            by_noise.setdefault(noise, []).append((condition.snr, name))
    return [NoiseSeries(_title(points), sorted(points)) for points in by_noise.values()]


def _noise_of(name: str, condition: Condition, snr: float) -> Hashable:
    """Return a value that is the same for conditions that differ only in their SNR.

    Data that is noisy already does not say what it holds, so there we go by its names.
    """
    if condition.mixing:
        return condition.data, replace(condition.mixing, snr="0", seed=0)
    if (rest := _without_snr(name, snr)) != name:
        return rest
    return _without_snr(str(condition.data), snr)


def _title(points: list[tuple[float, str]]) -> str:
    """Name a noise by what its conditions' names share, or else by all of those names."""
    return ", ".join(dict.fromkeys(_without_snr(name, snr) for snr, name in points))


def _without_snr(name: str, snr: float) -> str:
    """Take the last mention of `snr` out of `name`, so that "cafe_10dB" becomes "cafe"."""
    sign = "(?:-|m|minus)" if snr < 0 else ""
    mention = rf"(?:snr[ _=]?)?{sign}(?<![0-9.])0*{re.escape(f'{abs(snr):g}')}(?![0-9])(?: ?db)?"
    found = list(re.finditer(mention, name, re.IGNORECASE))
    if not found:
        return name
    return (name[: found[-1].start()] + name[found[-1].end() :]).strip(" _-,")
