"""This module replays a data directory as live streams, one for each speaker."""

from __future__ import annotations

import time

import numpy as np

from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.decoding.options import DecodeOptions, LiveOptions
from kaldi_noisecomp.decoding.recognition import Recognition
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.features.extraction import Resampling, samples_at

from .listener import LiveResult
from .shared import Shared
from .stream import CheckedStream


def replay(job: Job, graph: Graph, options: DecodeOptions) -> Recognition:
    """Give each speaker's utterances to a stream in their order, and gather its final results."""
    live = LiveOptions(**{name: getattr(options, name) for name in vars(LiveOptions())})
    shared, result = Shared(job.prepared, graph, job.config, live), Recognition()
    basis = graph.marks, shared.timer.marks, live, shared.has_fmllr
    for speaker in job.over_speakers(
        "replaying", lambda stored: _replayed(stored, job, shared), basis=lambda _: basis
    ):
        result.add(speaker)
    return result


def _replayed(speaker: Speaker, job: Job, shared: Shared) -> Recognition:
    result, started = Recognition(), time.process_time()
    stream = CheckedStream(shared, int(shared.front_end.config.sample_rate))
    for key in speaker.progress.sweep(speaker.utterances):
        start = stream.seconds
        results = [*_fed(stream, speaker, key, job), *stream.finish()]
        words = [word for one in results if one.is_final for word in one.words]
        result.words[key] = [word.word for word in words]
        result.timed[key] = [word.moved(-start) for word in words]
        is_unadapted = job.config.method.needs_environment and not stream.listener.environment
        result.tally.utterances += 1
        result.tally.fallbacks += is_unadapted
    result.tally.without_fmllr = int(shared.has_fmllr and not stream.listener.has_transform)
    result.adaptation_seconds = time.process_time() - started - stream.listener.search_seconds
    if (environment := stream.listener.environment) and environment.normalisation:
        means = np.array([environment.noise_mean, environment.channel])
        result.noise.means.append(environment.normalisation.undo(means))
    return result


def _fed(stream: CheckedStream, speaker: Speaker, key: str, job: Job) -> list[LiveResult]:
    """Give the stream an utterance: its stored features, or else its audio."""
    data = job.corpus.data
    if data.features:
        return stream.accept_features(speaker.features(key))
    span, config = data.audio[key], job.model_dir.front_end.config
    with samples_at(span, config, Resampling(always=bool(data.folder))) as samples:
        return [one for block in samples for one in stream.accept_audio(block, span.vtln_factor)]
