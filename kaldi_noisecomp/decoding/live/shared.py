"""This module holds what all the streams of one model and graph share."""

from __future__ import annotations

import hashlib
import threading
from functools import cached_property

from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.job.prepared_method import PreparedMethod
from kaldi_noisecomp.compensation.live.follower import Follower
from kaldi_noisecomp.compensation.live.noise_follower import NoiseFollower
from kaldi_noisecomp.decoding.options import LiveOptions
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.search.options import SearchChoice
from kaldi_noisecomp.decoding.word_times import WordTimer

from .steps import Pace

_ENDLESS = 10**9  # adaptations, which repay loading any kernel


class Shared:
    """This class loads the kernels and prepares the method, so that no stream has to wait.

    Attributes:
        adapting: A lock to hold while the method works, since it reuses its arrays.
        sketch: The method as prepared for a large model's sketch, which is quick to adapt.
    """

    def __init__(
        self, prepared: PreparedMethod, graph: Graph, config: JobConfig, options: LiveOptions
    ) -> None:
        self.prepared, self.config, self.options = prepared, config, options
        self.front_end, self.adapting = prepared.model_dir.front_end, threading.Lock()
        self.pace, self.timer = Pace.of(self.front_end), WordTimer(graph, prepared.model_dir)
        adapts = config.method.needs_environment
        self.has_fmllr = options.fmllr if "fmllr" in config.given else adapts
        is_large = prepared.model_dir.final.model.num_gaussians > tuned.SKETCHED_GAUSSIANS
        self.sketch = prepared.sketch if adapts and is_large else prepared
        for one in (prepared, self.sketch):
            for scoring_pass in one.passes.of_a_run(self.has_fmllr):
                one.method(scoring_pass).expect(_ENDLESS)
        search = graph.compiled(SearchChoice("compiled"))
        assert search is not None
        self.search = search
        search.with_confidences().load()
        system, kind = prepared.passes.first.system, config.estimate_kind
        self._estimator = Estimator(system, config.estimation, kind) if adapts else None

    def follower(self) -> Follower:
        if self._estimator is None:
            return Follower(self.front_end)
        return NoiseFollower(self._estimator, self.config)

    @cached_property
    def model_mark(self) -> str:
        """Return what tells this model from any other."""
        model = self.prepared.model_dir.final.model
        return hashlib.sha256(model.means.astype("<f4").tobytes()).hexdigest()
