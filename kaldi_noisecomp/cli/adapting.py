"""The options that all adapting commands share."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..environment.estimator import EstimationOptions
from ..io.outputs import Outputs
from ..io.tables import files_behind
from ..methods.registry import METHODS
from ..pipeline.adaptation import Adaptation
from ..pipeline.options import (
    AdaptationOptions,
    ModelOptions,
    Recipe,
    TrackingOptions,
    method_option_names,
)
from ..recognition.recogniser import DecodeOptions, PassOptions
from ..recognition.search import Graph
from ..recognition.tuning import tune
from ..settings import Settings, setting
from .arguments import Parser


def add_adaptation_options(
    parser: Parser, main: type[AdaptationOptions] = AdaptationOptions, omit: Collection[str] = ()
) -> None:
    parser.options("adaptation", main, omit=omit)
    parser.options("model directory", ModelOptions)
    parser.options("estimating the environment", EstimationOptions)
    parser.options("every method", METHODS["none"].Options)
    for name, method in METHODS.items():
        parser.options(f"--method {name}, and later ones that share them", method.Options)
    parser.accept_config(shared_config_keys())


def shared_config_keys() -> list[str]:
    classes = (AdaptationOptions, EstimationOptions, DecodeOptions)
    names = [name for owner in classes for name in owner.names()]
    return [*names, *method_option_names(), "binary", "for-fmllr", "write-data", "model-dir"]


@dataclass(frozen=True)
class GraphOptions(Settings):
    graph_dir: str = setting("", "a graph, for the decoding passes between estimates")


def open_adaptation(
    values: dict[str, Any], main: type[AdaptationOptions] = AdaptationOptions
) -> Adaptation:
    """For the commands that take <model-dir> and <data-dir>, and have no graph."""
    recipe = Recipe.from_mapping(values, main)
    adaptation = Adaptation.open(Path(values["model-dir"]), Path(values["data-dir"]), recipe)
    tune(adaptation)
    return adaptation


def open_with_graph(
    values: dict[str, Any], options: PassOptions, is_needed: bool = True
) -> tuple[Adaptation, Graph | None]:
    """For those that leave the last pass to Kaldi. The graph is read only if it `is_needed`."""
    graph_dir = Path(values["graph-dir"]) if values.get("graph-dir") else None
    model_path, data_path = Path(values["model-dir"]), Path(values["data-dir"])
    recipe = Recipe.from_mapping(values, TrackingOptions)
    adaptation = Adaptation.open(model_path, data_path, recipe, graph_dir)
    graph = None
    if graph_dir and (is_needed or recipe.adaptation.dev_data):
        graph = Graph(graph_dir, adaptation.model_dir.final.model)
    tune(adaptation, graph, options)
    return adaptation, graph


def outputs_for(
    adaptation: Adaptation, values: dict[str, Any], graph: Graph | None = None
) -> Outputs:
    named = (values.get(name, "") for name in ("config", "alignments", "transforms"))
    files = [file for name in named if name for file in files_behind(name)]
    return Outputs([*adaptation.inputs, *files, *(graph.files if graph else [])])
