"""Which search serves a run: the compiled one where it is asked for or pays, if Numba works."""

from __future__ import annotations

import logging

from ..arrays import Indices
from ..errors import NoiseCompError, numba_failures
from ..io.kaldi.graph import GraphArcs
from .options import SearchChoice
from .path import Search

log = logging.getLogger(__name__)


def compiled_search(
    graph: GraphArcs, pdfs: Indices, num_pdfs: int, choice: SearchChoice, is_long: bool
) -> Search | None:
    """With its code loaded, or None where the library is to search."""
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
