"""This module loads a model and a graph for live streams, which have no data directory."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.job.job import prepare_method
from kaldi_noisecomp.decoding.live.shared import Shared
from kaldi_noisecomp.decoding.options import LiveOptions
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.model.directory.loading import open_model_dir


def load_for_streams(
    model_path: Path, graph_path: Path, config: JobConfig, options: LiveOptions
) -> Shared:
    if config.adaptation.dev_data:
        raise NoiseCompError("--dev-data is for 'decode'. Pass the values that it chooses.")
    adapts = config.method.needs_environment
    model_dir = open_model_dir(model_path, config.model, None, graph_path, adapts)
    graph = Graph(graph_path, model_dir.final.model)
    return Shared(prepare_method(model_dir, config), graph, config, options)
