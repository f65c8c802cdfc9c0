"""The source that the options ask for."""

from __future__ import annotations

from ...environment.estimator import Estimator
from ...frontend.corpus import Corpus
from ...frontend.system import System
from ..noise_hints import NoiseHints
from ..observer import Observer
from ..options import AdaptationConfig
from .checked import FitChecked
from .estimated import GlobalEstimate, SpeakerEstimate, UtteranceEstimate
from .sampled import GlobalSamples, SpeakerSamples
from .source import EnvironmentSource, OneForAll
from .stored import StoredEnvironments


def choose_source(system: System, corpus: Corpus, config: AdaptationConfig) -> EnvironmentSource:
    options = config.adaptation
    if not config.method.needs_environment:
        return OneForAll(None)
    hints = NoiseHints(system, options)
    hints.check_covers(corpus.data.utterances)
    observer = Observer(Estimator(system, config.estimation), hints.silence, hints.recording)
    source: EnvironmentSource
    if options.environments:
        source = StoredEnvironments(observer, corpus, config)
    elif options.per == "global":
        source = GlobalEstimate(observer, corpus)
    elif options.per == "utterance":
        source = UtteranceEstimate(observer)
    else:
        source = SpeakerEstimate(observer, options.track_noise)
    source = FitChecked(source, observer.estimator, config)
    if not config.method.needs_training_frames:
        return source
    if options.per == "global":
        return GlobalSamples(source, observer, corpus)
    return SpeakerSamples(source, observer)
