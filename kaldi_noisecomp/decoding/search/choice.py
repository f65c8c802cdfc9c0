"""This module decides whether a run uses the compiled search, and loads it if so."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.base.errors import NoiseCompError, numba_failures
from kaldi_noisecomp.io.kaldi.graph import GraphArcs

from .options import SearchChoice

if TYPE_CHECKING:
    from .compiled import CompiledSearch

log = logging.getLogger(__name__)


def compiled_search(
    graph: GraphArcs, pdfs: Indices, num_pdfs: int, choice: SearchChoice, is_long: bool
) -> CompiledSearch | None:
    """Return the compiled search with its code loaded, or None if kaldi-decoder is to be used.

    `--search auto` takes the compiled search only for a run that `is_long`, and falls back with a
    warning if Numba fails. Under `--search compiled` such a failure is an error.
    """
    if choice.search == "library" or (choice.search == "auto" and not is_long):
        return None
    try:
        with numba_failures("the compiled search"):
            from .compiled import CompiledSearch

            search = CompiledSearch(graph, pdfs, num_pdfs)
            search.load()
    except NoiseCompError as error:
        if choice.search == "compiled":
            raise
        log.warning("%s Using the slower library", error)
        return None
    return search
