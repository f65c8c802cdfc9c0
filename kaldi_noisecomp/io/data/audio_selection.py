"""This module selects the audio that `steps/make_mfcc.sh` would use.

It also gives each utterance its channel and its VTLN factor.
"""

from __future__ import annotations

import logging
import math
import os
from dataclasses import replace

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.channels import ChannelLayout
from kaldi_noisecomp.io.audio.samples import AudioFormat, AudioSpan
from kaldi_noisecomp.io.files.text import Line, read_keyed_lines
from kaldi_noisecomp.io.kaldi.options import KaldiOptions
from kaldi_noisecomp.io.kaldi.tables import files_behind

from .data_dir import DataDir, split_parent

log = logging.getLogger(__name__)

_MAX_OVERSHOOT_SECONDS, _SHORTEST_SEGMENT_SECONDS = 0.5, 0.1  # as in extract-segments
_UNREADABLE_SHARE = 0.05  # as in make_mfcc.sh
_WARNINGS_SHOWN = 10
_UNCHOSEN = (
    "%d recordings, such as %s, have several channels and none is chosen; using channel %d. "
    "Choose one with --channel in the feature configuration"
)


def select_audio(data: DataDir, options: KaldiOptions, channel: int | None = None) -> DataDir:
    """Return `data` without the utterances that Kaldi would skip, and warn of those.

    The rest get their channel and VTLN factor. `channel` overrides that of the feature `options`.
    In a plain folder, a recording of several channels with none chosen is mixed to one.
    """
    channel = options.integer("channel", -1, -1, 1000) if channel is None else channel
    shortest = options.number("min-duration", 0, 0, math.inf)
    vtln_file, vtln_factors = _read_vtln_factors(data, options)
    span_by_name = {span.name: span for span in data.audio.values()}
    formats = {name: _format_or_error(span) for name, span in span_by_name.items()}
    layouts = _layouts(data, formats) if data.folder and channel < 0 else {}
    kept, skipped, unreadable, unchosen = {}, {}, [], []
    for key, span in data.audio.items():
        audio = formats[span.name]
        if isinstance(audio, NoiseCompError):
            skipped[key] = str(audio)
            unreadable.append(audio)
            continue
        span = replace(span, channel=channel if span.channel < 0 else span.channel)
        if span.channel < 0 and span.name in layouts:
            span = replace(span, layout=layouts[span.name])
        elif span.channel < 0 and audio.channels > 1:
            if span.recording:
                raise NoiseCompError(
                    f"{span.place}: {span.name} has {audio.channels} channels, and the segment "
                    "names none. Add the channel, from 0, as a fifth field."
                )
            unchosen.append(span.name)
        if problem := problem_with(span, audio, shortest):
            skipped[key] = f"{span.place or span.name}: {problem}"
        elif vtln_file and key not in vtln_factors:
            skipped[key] = f"{vtln_file} has no warp factor for '{key}'. Add one."
        else:
            kept[key] = replace(span, vtln_factor=vtln_factors.get(key))
    if not kept:
        raise NoiseCompError(next(iter(skipped.values())))
    if len(unreadable) > _UNREADABLE_SHARE * len(data.audio) and not data.folder:
        raise unreadable[0]
    _warn(skipped, unchosen)
    _note_mixes({span.name: span.layout for span in kept.values() if span.layout})
    speakers = {name: [k for k in keys if k in kept] for name, keys in data.speakers.items()}
    speakers = {name: keys for name, keys in speakers.items() if keys}
    return replace(data, audio=kept, speakers=speakers, skipped=data.skipped | skipped)


def select_audio_or_channel(data: DataDir, options: KaldiOptions, otherwise: int) -> DataDir:
    """Do as `select_audio`, but give the channel `otherwise` to segments that Kaldi would refuse.

    The user is told of each recording in which that channel misses a voice.
    """
    if data.folder or options.integer("channel", -1, -1, 1000) >= 0:
        return select_audio(data, options)
    selected = select_audio(data, options, otherwise)
    unchosen = {s.name: s for key, s in selected.audio.items() if data.audio[key].channel < 0}
    voices = {n: span.survey().voices for n, span in unchosen.items() if span.format().channels > 1}
    if voices:
        log.warning(_UNCHOSEN, len(voices), next(iter(voices)), otherwise)
    if lost := [n for n, found in voices.items() if any(otherwise not in one for one in found)]:
        log.warning(
            "%d recordings, such as %s, have a speaker on another channel than %d, who is left "
            "out. Name each segment's channel as a fifth field, or pass a folder of the recordings",
            *(len(lost), lost[0], otherwise),
        )
    return selected


def _layouts(
    data: DataDir, formats: dict[str, AudioFormat | NoiseCompError]
) -> dict[str, ChannelLayout]:
    """Survey the recordings that need mixing. For one that fails, put the error in `formats`."""
    layouts = {}
    for name, span in {s.name: s for s in data.audio.values() if s.channel < 0}.items():
        if isinstance(audio := formats[name], AudioFormat) and audio.channels > 1:
            try:
                layouts[name] = span.layout or span.survey()
            except NoiseCompError as error:
                formats[name] = error
    return layouts


def _note_mixes(layouts: dict[str, ChannelLayout]) -> None:
    """Say what was found on the channels of the recordings that are mixed, once for each kind."""
    by_kind: dict[str, list[str]] = {}
    for name, layout in layouts.items():
        if len(layout.voices) > 1:
            kind = "have different speakers on their channels, which are mixed to one"
        elif len(layout.voices[0]) > 1:
            kind = "have the same voices on several channels, which are combined into one"
        else:
            kind = "have speech on only one of their channels, which is taken"
        by_kind.setdefault(kind, []).append(name)
    for kind, names in by_kind.items():
        log.info("%d recordings, such as %s, %s", len(names), names[0], kind)


def _format_or_error(span: AudioSpan) -> AudioFormat | NoiseCompError:
    try:
        return span.format(is_verified=True)
    except NoiseCompError as error:
        return error


def problem_with(span: AudioSpan, audio: AudioFormat, shortest: float) -> str:
    """Say why Kaldi would skip a span of this audio, or return "" if it would not."""
    if not audio.samples:
        return f"{span.name} holds no samples. Make it again."
    is_interval = ".textgrid, at " in span.place.lower()
    kind, source = ("interval", "TextGrid") if is_interval else ("segment", "segments file")
    if span.start > audio.seconds or span.end > audio.seconds + _MAX_OVERSHOOT_SECONDS:
        return (
            f"the {kind} {span.start:g} to {span.end:g} s is outside {span.name}, "
            f"which lasts {audio.seconds:.2f} s. Correct the {source}."
        )
    if span.channel >= audio.channels:
        return f"{span.name} has no channel {span.channel}; they count from 0."
    seconds = span.seconds(audio)
    if span.recording and seconds < _SHORTEST_SEGMENT_SECONDS:
        return f"the {kind} is shorter than Kaldi's least, {_SHORTEST_SEGMENT_SECONDS} s."
    if seconds < shortest:
        return f"it lasts {seconds:.2f} s, which is under --min-duration={shortest:g}."
    return ""


def _warn(skipped: dict[str, str], unchosen: list[str]) -> None:
    """Warn of skipped utterances, and of recordings with several channels and none chosen."""
    for key, cause in list(skipped.items())[:_WARNINGS_SHOWN]:
        log.warning("skipping '%s': %s", key, cause)
    if len(skipped) > _WARNINGS_SHOWN:
        log.warning("skipped %d utterances in all", len(skipped))
    if unchosen:
        log.warning(_UNCHOSEN, len(unchosen), unchosen[0], 0)


def _read_vtln_factors(data: DataDir, options: KaldiOptions) -> tuple[str, dict[str, float]]:
    """Return the name of the file of VTLN factors ("" if none), and its factors by utterance."""
    # utils/split_data.sh does not copy utt2warp, so a job looks in its parent too.
    files = [
        d / n for d in (data.path, split_parent(data.path)) if d for n in ("spk2warp", "utt2warp")
    ]
    named = files_behind(options.text("vtln-map", "")) if "vtln-map" in options else []
    file = next((str(file) for file in files if os.path.lexists(file)), "".join(named))
    if not file:
        if "vtln-map" in options:
            raise options.invalid("vtln-map", "ark:<file>, or put the factors in spk2warp")
        return "", {}
    factors = {key: _vtln_factor(line) for key, line in read_keyed_lines(file).items()}
    by_speaker = {k: factors[n] for n, keys in data.speakers.items() if n in factors for k in keys}
    return file, factors | by_speaker if file.endswith("spk2warp") else by_speaker | factors


def _vtln_factor(line: Line) -> float:
    try:
        if 0 < float(line.value) <= 10:
            return float(line.value)
    except ValueError:
        pass
    raise NoiseCompError(f"{line.place}: '{line.value}' is no warp factor. Write one such as 0.95.")
