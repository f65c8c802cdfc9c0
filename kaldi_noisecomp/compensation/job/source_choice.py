"""This module builds the source of environments that the options ask for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.rooms.check import RoomCheck
from kaldi_noisecomp.compensation.rooms.tail_states import TailStates
from kaldi_noisecomp.compensation.sources.checked import FitChecked
from kaldi_noisecomp.compensation.sources.digital_silence import DigitalSilenceAside
from kaldi_noisecomp.compensation.sources.estimated import (
    GlobalEstimate,
    SpeakerEstimate,
    UtteranceEstimate,
)
from kaldi_noisecomp.compensation.sources.noise_hints import NoiseHints
from kaldi_noisecomp.compensation.sources.observer import Observer
from kaldi_noisecomp.compensation.sources.sampled import GlobalSamples, SpeakerSamples
from kaldi_noisecomp.compensation.sources.source import EnvironmentSource, OneForAll
from kaldi_noisecomp.compensation.sources.stored import StoredEnvironments
from kaldi_noisecomp.compensation.sources.tracked import (
    NoiseByUtterance,
    OverallWithWarning,
    StatesByFrame,
)
from kaldi_noisecomp.enhancement.enhancer import Treatment
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.system import System


def choose_source(
    system: System,
    corpus: Corpus,
    config: JobConfig,
    treatments: Mapping[str, Treatment],
    rooms: RoomCheck,
) -> EnvironmentSource:
    """Build the source of environments for a job, wrapped in the checks and samples it needs.

    `treatments` says what `--enhance` did to each speaker, if it is on.
    """
    options = config.adaptation
    if not config.method.needs_environment:
        return OneForAll(None)
    hints = NoiseHints(system, corpus.data, options, treatments)
    estimator = Estimator(system, config.estimation, config.estimate_kind)
    observer = Observer(estimator, hints.silence, hints.recording)
    source: EnvironmentSource
    if options.environments:
        source = stored = StoredEnvironments(observer, corpus, config)
        rooms.rejected_before = stored.rejected_rooms
    elif options.per == "global":
        source = GlobalEstimate(observer, system, corpus)
    else:
        source = estimate_by_speaker(config)(observer)
        if config.has_noise_states and config.estimation.refine_iters:
            source = TailStates(source, observer, system, rooms)
        source = DigitalSilenceAside(source, system)
    source = FitChecked(source, observer, config)
    if not config.method.needs_training_frames:
        return source
    if options.per == "global":
        return GlobalSamples(source, observer, corpus)
    return SpeakerSamples(source, observer)


def estimate_by_speaker(config: JobConfig) -> Callable[[Observer], EnvironmentSource]:
    """Choose the class of source that estimates from one speaker's frames at a time."""
    options = config.adaptation
    if options.per == "utterance":
        return UtteranceEstimate
    if not config.estimation.refine_iters:
        # Keep the first estimate, as noise states would refit it.
        is_told = config.given & {"noise-from", "noise-recording", "noise-alignment"}
        return UtteranceEstimate if options.track_noise and is_told else SpeakerEstimate
    if not options.track_noise:
        return OverallWithWarning
    if not config.has_noise_states:
        return NoiseByUtterance
    return partial(StatesByFrame, follows_slight_changes=options.follows_slight_changes)
