"""Options of whole jobs. Free of NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import Settings, setting


@dataclass(frozen=True)
class OutputOptions(Settings):
    binary: bool = setting(True, "write .mdl files in binary")
    for_fmllr: bool = setting(
        False, "write the models that read fMLLR features: from final.mdl of a SAT directory"
    )
    write_data: str = setting(
        "", "where data-driven-both writes its features; by default <out>/data"
    )
