"""This module sorts recordings into groups that share a room and a need for denoising.

A folder says nothing of where its files were made. A short file's own verdict is unsure, though,
and it is too little to fit a filter to, so files stay together unless they clearly differ.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import acoustics
from kaldi_noisecomp.base.constants import enhancement as tuned

from .acoustics import Acoustics


def group_by_conditions(
    measured: Sequence[Acoustics | None], seconds: Sequence[float]
) -> list[list[int]]:
    """Return the indices of each group of recordings, given each one's acoustics and length.

    Recordings that are too short to judge join the other short ones if those agree, and are
    otherwise judged together.
    """
    is_alone = [length >= tuned.ALONE_SECONDS for length in seconds]
    judged = {i: one for i, one in enumerate(measured) if one and not is_alone[i]}
    groups = list(filter(None, _sorted_out(judged, np.sqrt(seconds)))) if judged else []
    unjudged = [i for i, one in enumerate(measured) if not (one or is_alone[i])]
    groups = [groups[0] + unjudged] if len(groups) == 1 else [*groups, unjudged]
    groups += [[i] for i in range(len(seconds)) if is_alone[i]]
    return sorted(sorted(group) for group in groups if group)


def _sorted_out(judged: dict[int, Acoustics], sureness: Array) -> list[list[int]]:
    """Split the recordings into dry and reverberant, those by room, and all by their noise."""
    dryness, snrs, times = np.zeros((3, len(sureness)))
    for index, one in judged.items():
        dryness[index] = one.fall_db - min(
            acoustics.DRY_FALL_DB, acoustics.DRY_ASYMMETRY * one.rise_db
        )
        snrs[index], times[index] = one.snr_db, np.log(one.reverberation_time)
    wet, dry = _split(np.array(list(judged)), dryness * sureness / tuned.ROOM_MARGIN_DB)
    groups = _by_noise(dry, snrs - tuned.NOISY_BELOW_DB)
    for part in _by_noise(wet, snrs - tuned.NOISY_ROOM_BELOW_DB):
        groups += _rooms(part, times)
    return [group.tolist() for group in groups]


def _split(members: Array, scores: Array) -> tuple[Array, Array]:
    """Return the `members` that belong below 0, and the others. A score is clear beyond ±1.

    The smaller side keeps its unclear members only if chance cannot explain them.
    """
    is_below, is_clear = scores[members] < 0, np.abs(scores[members]) > 1
    is_few = is_below if 2 * is_below.sum() < len(members) else ~is_below
    if (
        0 < is_few.sum() < tuned.COMMON_SHARE * len(members)
        and is_clear[is_few].mean() < tuned.CLEAR_SHARE
    ):
        is_below = is_below ^ (is_few & ~is_clear)
    return members[is_below], members[~is_below]


def _by_noise(members: Array, excess_db: Array) -> list[Array]:
    """Part the clearly noisy `members` from the rest, given their SNRs over the threshold.

    Slightly noisy ones count only where they are common, and others are clearly quiet.
    """
    excess = excess_db[members]
    is_noisy = excess < -tuned.SNR_MARGIN_DB
    is_slight = (excess < 0) & ~is_noisy
    if (excess > tuned.SNR_MARGIN_DB).any() and is_slight.mean() >= tuned.COMMON_SHARE:
        is_noisy |= is_slight
    return [members[is_noisy], members[~is_noisy]]


def _rooms(members: Array, log_times: Array) -> list[Array]:
    """Split `members` wherever their reverberation times fall into two distinct clusters."""
    members = members[np.argsort(log_times[members], kind="stable")]
    if len(members) < 2:
        return [members]
    times = log_times[members] - log_times[members].mean()
    counts = np.arange(1, len(times))
    between = np.cumsum(times)[:-1] ** 2 / (counts * counts[::-1])  # Otsu's criterion
    edge = 1 + int(between.argmax())
    low, high = times[:edge], times[edge:]
    deviation = np.sqrt((len(low) * low.var() + len(high) * high.var()) / len(times))
    least = max(np.log(tuned.OTHER_ROOM_RATIO), tuned.OTHER_ROOM_DEVIATIONS * deviation)
    if high.mean() - low.mean() < least:
        return [members]
    return [*_rooms(members[:edge], log_times), *_rooms(members[edge:], log_times)]
