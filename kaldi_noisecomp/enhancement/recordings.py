"""This module cleans a data directory's recordings, speaker by speaker and in bounded memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.base.progress import Meter
from kaldi_noisecomp.io.audio.wav_writer import add_to_wav, start_wav
from kaldi_noisecomp.io.data.audio_selection import select_audio_or_channel
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.store import remembered
from kaldi_noisecomp.io.kaldi.options import KaldiOptions

from .denoising.denoiser import load_rnnoise
from .enhancer import Treatment, treat
from .options import EnhanceOptions
from .pieces import batches, whole_turns
from .plan import Part, Plan, basis_of, make_plan, seconds_of
from .tracks import Track, tracks_of, with_tracks


def clean_recordings(
    data: DataDir, out: Path, options: EnhanceOptions, jobs: int, outputs: Outputs
) -> tuple[DataDir, Plan]:
    """Clean the audio of `data`, and write it as WAV files to `out`.

    Return `data` with those files as its audio, and the plan that was followed.
    """
    if options.denoise == "true":
        load_rnnoise()
    plan = make_plan(data, options, jobs)
    if any(group.treatment.denoise for group in plan.groups.values()):
        load_rnnoise()  # before the long work, and once for all jobs
    for track in {track.name: track for track in plan.tracks}.values():
        with outputs.file(track.path(out)) as stream:
            start_wav(stream, track.audio.rate, track.audio.samples)
    work = list(_batches(plan.tracks))

    def clean(number: int) -> list[Array]:
        group, parts = work[number]
        treatment = plan.groups[group].treatment
        if not (treatment.dereverb or treatment.denoise):  # which is no slower than the store
            return _cleaned(parts, treatment)
        return remembered(lambda: basis_of(parts, treatment), lambda: _cleaned(parts, treatment))

    cleaned = ordered_map(clean, range(len(work)), min(jobs, len(work)))
    seconds = [max(1, round(seconds_of(parts))) for _, parts in work]
    with Meter(sum(seconds), "enhancing", "second") as meter:
        for (_, parts), faded, length in zip(work, cleaned, seconds, strict=True):
            for (track, piece), samples in zip(parts, faded, strict=True):
                with outputs.reopened(track.path(out)) as stream:
                    add_to_wav(stream, piece.kept.start, samples)
            meter.advance(length)
    return with_tracks(data, plan.tracks, out), plan


def _cleaned(parts: Sequence[Part], treatment: Treatment) -> list[Array]:
    """Return the samples that each of `parts` adds to its recording."""
    sounds = [track.read(piece.heard) for track, piece in parts]
    treated = zip(parts, treat(sounds, parts[0][1].rate, treatment), strict=True)
    return [piece.faded(track.gain * samples) for (track, piece), samples in treated]


def as_if_cleaned(data: DataDir, out: Path) -> DataDir:
    """Return the data directory that `clean_recordings` would, without cleaning any audio."""
    return with_tracks(data, list(tracks_of(data)), out)


def _batches(tracks: Sequence[Track]) -> Iterator[tuple[str, Sequence[Part]]]:
    """Yield each batch of pieces with its group. Its pieces share a rate and channel count."""
    alike: dict[tuple[str, int, int], list[Part]] = defaultdict(list)
    for track in tracks:
        for turn in whole_turns(list(track.segments.values()), track.audio.samples):
            for piece in track.pieces(turn):
                alike[turn.speaker, piece.rate, len(track.channels)].append((track, piece))
    for (group, _, channels), parts in alike.items():
        sizes = [(piece.heard.stop - piece.heard.start) * channels for _, piece in parts]
        yield from ((group, batch) for batch in batches(parts, sizes))


def enhanced_for_now(
    data: DataDir, features: KaldiOptions, options: EnhanceOptions, jobs: int
) -> tuple[DataDir, dict[str, Treatment]]:
    """Return `data` with its audio cleaned into temporary files, and each speaker's treatment."""
    data = select_audio_or_channel(data, features, 0)
    scratch = Scratch()
    with Outputs(is_recorded=False) as outputs:
        cleaned, plan = clean_recordings(data, scratch.path, options, jobs, outputs)
    audio = {key: replace(span, is_temporary=True) for key, span in cleaned.audio.items()}
    return replace(cleaned, audio=audio, scratch=scratch), plan.main_treatments()
