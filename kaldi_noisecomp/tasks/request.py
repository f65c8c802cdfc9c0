"""This module turns options by name, as the shell and Python give them, into a typed request."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.options import AlignOptions, AlignTrackingOptions
from kaldi_noisecomp.compensation.config import (
    AdaptationOptions,
    JobConfig,
    TrackingOptions,
)
from kaldi_noisecomp.compensation.methods.registry import DEFAULT_METHOD, method_named


@dataclass(frozen=True)
class Request:
    """A request names what a task is to work on, and how the model is to be adapted.

    Attributes:
        graph_dir: A decoding graph or a lang directory, either of which names the silence phones.
        options_file: The file of `--config`, which no output may replace.
    """

    model_dir: Path
    data_dir: Path
    config: JobConfig
    graph_dir: Path | None = None
    options_file: str = ""

    @classmethod
    def parse(
        cls, values: Mapping[str, Any], main: type[AdaptationOptions] = AdaptationOptions
    ) -> Request:
        """Check options and paths by dashed name. `main` sets the defaults of adaptation."""
        return cls(
            Path(values["model-dir"]),
            Path(values["data-dir"]),
            JobConfig.from_mapping(values, main),
            Path(values["graph-dir"]) if values.get("graph-dir") else None,
            values.get("config", ""),
        )

    @classmethod
    def for_aligning(cls, values: Mapping[str, Any]) -> Request:
        """Parse with the defaults that aligning has for the warp and for the method."""
        named = {**method_named(values.get("method", DEFAULT_METHOD)).aligning_defaults, **values}
        if str(named.get("channel")).isdecimal():  # its other values say how to estimate a channel
            named["audio-channel"] = named.pop("channel")
        request = cls.parse(named, AlignTrackingOptions)
        config, lang = request.config, Path(values["lang"])
        warp = config.estimation.warp if "warp" in values else AlignOptions.warp
        config = replace(config, estimation=replace(config.estimation, warp=warp))
        return replace(
            request, config=config, graph_dir=lang if values["lang"] and lang.is_dir() else None
        )

    @classmethod
    def for_estimating(cls, values: Mapping[str, Any], with_states: bool) -> Request:
        """Parse for `estimate`, where a method only chooses the kind of estimate.

        Its options are checked and then ignored, so that one set can serve the next command too.
        """
        method = JobConfig.from_mapping(values).method
        kind, ignored = method.estimate_kind, {"method", "dev-data", *method.Options.names()}
        used = {name: values[name] for name in values.keys() - ignored}
        request = cls.parse(used, TrackingOptions if with_states else AdaptationOptions)
        return replace(request, config=replace(request.config, estimate_kind=kind))
