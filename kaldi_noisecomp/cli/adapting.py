"""The options that all adapting commands share."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..environment.estimator import EstimationOptions
from ..io.outputs import Outputs
from ..methods.registry import METHODS
from ..pipeline.adaptation import Adaptation
from ..pipeline.options import AdaptationOptions, ModelOptions, Recipe, method_option_names
from ..recognition.recogniser import DecodeOptions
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


def open_adaptation(
    values: dict[str, Any], main: type[AdaptationOptions] = AdaptationOptions
) -> Adaptation:
    """For the commands that take <model-dir> and <data-dir>, and have no graph."""
    recipe = Recipe.from_mapping(values, main)
    adaptation = Adaptation.open(Path(values["model-dir"]), Path(values["data-dir"]), recipe)
    if recipe.adaptation.dev_data:
        from ..recognition.tuning import tune

        tune(adaptation)
    return adaptation


def outputs_for(adaptation: Adaptation, values: dict[str, Any], *inputs: str | Path) -> Outputs:
    return Outputs([*adaptation.inputs, *inputs, values.get("config", "")])
