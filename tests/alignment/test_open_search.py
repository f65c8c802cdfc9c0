"""The open graph and its search, against slow or exhaustive versions."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import FIXTURES

from kaldi_noisecomp import align_data_dir, read_model
from kaldi_noisecomp.alignment.lexicon.lang_dir import LangDir
from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.alignment.search.hmms import Hmms
from kaldi_noisecomp.alignment.search.open_graph.arcs import GAP, NO_FRAME
from kaldi_noisecomp.alignment.search.open_graph.graph import END, START, open_graph
from kaldi_noisecomp.alignment.search.open_graph.trellis import Trellis
from kaldi_noisecomp.alignment.search.open_search import best_path
from kaldi_noisecomp.alignment.search.open_search.frame_scores import FrameScores
from kaldi_noisecomp.alignment.search.open_search.gains import Gains
from kaldi_noisecomp.alignment.search.open_search.hearing import hear
from kaldi_noisecomp.alignment.search.open_search.scorer import AnySound
from kaldi_noisecomp.alignment.search.open_search.segments import Fillers, segments_of
from kaldi_noisecomp.base.arrays import in_order, run_starts
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.search.path import UnscoredFrames
from kaldi_noisecomp.decoding.search.scoring_kernel import scored
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.io.kaldi.tree import read_tree
from kaldi_noisecomp.model.gaussians.likelihoods import PdfLikelihoods, likelihood_rows

MODEL = read_model(FIXTURES / "aligning/tri/final.mdl")
TREE, LEXICON = read_tree(FIXTURES / "aligning/tri/tree"), LangDir(FIXTURES / "aligning/lang")
DIGITS = ["ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "ZERO"]

NUMBERS = {name: number for number, name in LEXICON.phones.items()}
ENTRIES = [line.split() for line in (FIXTURES / "aligning/lexiconp.txt").read_text().splitlines()]


def spelt(word):
    """The phones of a word's first pronunciation, or a pause for None."""
    if word is None:
        return ["SIL"]
    first, *inside, last = next(phones for entry, _, *phones in ENTRIES if entry == word)
    return [f"{first}_B", *(f"{phone}_I" for phone in inside), f"{last}_E"]


def hmms_of(width=3, centre=1):
    """The fixture's HMMs behind a tree of another width, which sees a pause where it is blind."""

    def pdf(context, pdf_class):
        padded = [LEXICON.pause, *context, LEXICON.pause]
        return TREE.pdf(padded[centre : centre + 3], pdf_class)

    tree = SimpleNamespace(width=width, centre=centre, pdf=pdf)
    return Hmms(tree, MODEL.transitions, LEXICON.pause, AlignOptions())


def graph_of(words, hmms):
    return open_graph(LEXICON.graph(words), words, hmms, LEXICON.pause, 0.1)


class Spoken:
    """Frame scores in which each frame favours one pdf of the words that are `said`."""

    scale = 0.1

    def __init__(self, said, hmms):
        width, centre, phones = hmms.tree.width, hmms.tree.centre, []
        for word in said:
            phones += [NUMBERS[name] for name in spelt(word)]
        padded = [0] * centre + phones + [0] * (width - centre - 1)
        ids = (hmms.of(tuple(padded[n : n + width])).ids for n in range(len(phones)))
        self.pdfs = MODEL.transitions.pdfs[np.concatenate(list(ids))].repeat(2)
        self.frames, self.speech_odds = len(self.pdfs), np.ones(len(self.pdfs))
        self._noise = np.random.default_rng(0).normal(0.4, 0.1, (self.frames, MODEL.num_pdfs))

    def costs(self, span, pdfs):
        costs = np.where(self.pdfs[span, None] == pdfs, -0.3, self._noise[span][:, pdfs])
        return np.float32(costs * (pdfs != GAP))

    def speech_seconds(self, span):
        return (span.stop - span.start) / 100


def digits(count, seed):
    return np.random.default_rng(seed).choice(DIGITS, count).tolist()


def aligned_words(written, said, hmms):
    graph, scores = graph_of(written, hmms), Spoken(said, hmms)
    best = best_path.best_arcs(graph, scores)
    phones = segments_of(graph, best.arcs, scores.speech_odds, hmms, Fillers(1, 1)).phones
    return sorted(set(phones["word"][phones["word"] >= 0])), best.cost


@pytest.mark.parametrize(("width", "centre"), [(1, 0), (2, 1), (2, 0), (3, 1), (5, 2)])
def test_every_kind_of_context_can_be_left(width, centre):
    a, b, c = ["ONE", "SEVEN", "FIVE"], ["SIX", "THREE", "ZERO"], ["SEVEN", "FOUR", "ONE"]
    hmms, other = hmms_of(width, centre), ["TWO"] * 6
    assert aligned_words(a + other + b, [*a, None, *b, None, *c], hmms)[0] == [0, 1, 2, 9, 10, 11]
    assert aligned_words(a + c + other, [*b, None, *a, None, *b, None, *c], hmms)[0] == [
        0,
        1,
        2,
        3,
        4,
        5,
    ]


@pytest.mark.parametrize(("lead", "is_sung"), [(0.5, False), (10, True)])
def test_a_word_keeps_a_long_note_but_not_a_steady_noise(lead, is_sung):
    hmms, held = hmms_of(), 400
    first, second = (Spoken([word, None], hmms).pdfs for word in ("TWO", "SIX"))
    is_pause = np.isin(np.arange(MODEL.num_pdfs), Spoken([None], hmms).pdfs)
    end = np.count_nonzero(~is_pause[first])
    said = np.concatenate([first[:end], first[end - 1].repeat(held), first[end:], second])
    scores = np.where(np.arange(MODEL.num_pdfs)[:, None] == said, 3, -20).astype(np.float32)
    scores[is_pause, end : end + held] = 3 - lead
    front_end = SimpleNamespace(config=SimpleNamespace(frame_shift_ms=10))
    scorer = SimpleNamespace(
        system=SimpleNamespace(is_pause=is_pause, is_silence=is_pause, front_end=front_end),
        lengths={"take": len(said)},
        of_pdfs=lambda key, span, pdfs: scores[pdfs, span],
        as_any_sound=lambda key, span, pauses: AnySound(0 * pauses[0], pauses.max(axis=0)),
    )
    frame_scores = FrameScores(scorer, "take", 0, [], 0.1)
    arcs = hear(graph_of(["TWO", "SIX"], hmms), frame_scores, Gains(3, 25, 0, 1000), True).arcs
    in_pause = is_pause[arcs["pdf"][arcs["pdf"] >= 0]][end : end + held]
    assert in_pause.mean() == pytest.approx(0 if is_sung else 1, abs=0.02)


def test_a_path_that_starts_in_a_gap_has_a_run_there():
    assert run_starts(np.array([GAP, GAP, 0, 0, GAP])).tolist() == [0, 2, 4]


A, B, C = digits(70, 1), digits(150, 2), digits(70, 3)
LONG_CASES = {
    "right": (A + C, A + C),
    "unspoken": (A + B + C, A + C),
    "untranscribed": (A + C, A + B + C),
    "both": (A + digits(150, 4) + C, A + B + C),
    "unspoken at the ends": (B + A + digits(200, 5), A),
    "untranscribed, and like a later passage": (A + B + C + A, A + C + B + C + A),
    "nothing in common": (["TWO"] * 200, ["SEVEN"] * 90),
}


@pytest.mark.parametrize("case", LONG_CASES)
def test_the_legs_find_the_path_of_an_exhaustive_search(case, monkeypatch):
    hmms = hmms_of()
    monkeypatch.setattr(tuned, "MOST_CELLS", 1 << 40)
    _, least = aligned_words(*LONG_CASES[case], hmms)
    monkeypatch.setattr(tuned, "MOST_CELLS", 0)
    monkeypatch.setattr(tuned, "LEGS", ((32, 8), (64, 16), (1000, 12), (256, 120), (64, 1e9)))
    assert aligned_words(*LONG_CASES[case], hmms)[1] == pytest.approx(least, abs=0.2)


def test_a_skip_beyond_every_window_ends_the_path(monkeypatch):
    monkeypatch.setattr(tuned, "MOST_CELLS", 0)
    monkeypatch.setattr(tuned, "LEGS", ((32, 8), (64, 1e9)))
    assert aligned_words(A + ["TWO"] * 200, A, hmms_of())[0] == list(range(70))


def test_forward_backward_is_the_sum_over_all_paths():
    graph, random = graph_of(["TWO", "EIGHT"], hmms_of()), np.random.default_rng(0)
    trellis = Trellis(graph, 0, 2)
    costs, arcs = random.normal(0, 1, (20, len(trellis.pdfs))), graph.arcs[trellis.arcs]
    events = random.integers(0, 4, len(arcs))

    def total(spoilt_event=None, at=None):
        """The probability of all paths, less those with that event at that time."""
        now = np.eye(len(graph.positions))[START]
        for frame in range(21):
            before, now = now, np.zeros_like(now) if frame else now
            for (source, to, cost, pdf, *_), event in zip(arcs.tolist(), events, strict=True):
                weight = np.exp(-cost) * (1 + 1e-6 * ((event, frame) == (spoilt_event, at)))
                if pdf == NO_FRAME:
                    now[to] += now[source] * weight
                elif frame:
                    heard = np.exp(-costs[frame - 1, np.searchsorted(trellis.pdfs, pdf)])
                    now[to] += before[source] * weight * heard
        return now[END]

    # An event's expected count is the derivative of the log total by its log weight.
    posteriors, whole = trellis.posteriors(START, END, costs, events), total()
    for event, frame in [(1, 0), (1, 7), (2, 12), (3, 20)]:
        expected = (total(event, frame) / whole - 1) / 1e-6
        assert posteriors[frame, event] == pytest.approx(expected, abs=1e-4)


def test_the_scoring_kernel_is_numpys():
    rows = likelihood_rows(MODEL.weights, MODEL.means, MODEL.variances)
    frames = MODEL.means[np.random.default_rng(0).integers(len(rows), size=101)]
    expected = PdfLikelihoods(rows, MODEL.pdf_offsets).compute(frames)
    assert (
        pytest.approx(expected, 1e-4) == scored(UnscoredFrames(frames, rows, MODEL.pdf_offsets)).T
    )


def test_a_path_that_cannot_leave_is_kaldis(recipe, monkeypatch):
    for name in ("GAP_COST", "SKIP_COST", "WORST_FRAME_COST"):
        monkeypatch.setattr(tuned, name, 1e5)
    options = {"lang": "aligning/lang", "method": "none", "kaldi_graph": False}
    found = align_data_dir("aligning/tri", "train", Path("out"), **options)
    ours, kaldis = (
        dict(read_alignments(f"ark:{f}")) for f in ("out/ali.1.gz", "aligning/plain.gz")
    )
    keys = [key for key, words in found.words.items() if {w.status for w in words} == {"spoken"}]
    assert len(keys) > 10
    assert np.mean(np.concatenate([ours[key] != kaldis[key] for key in keys])) < 0.002


def test_edges_are_put_in_order_and_otherwise_stay():
    assert in_order(np.array([0, 2.5, 7.25, 9]), 1).tolist() == [0, 2.5, 7.25, 9]
    edges = in_order(np.array([0, -3, 6, 4, 12, 9]), 1)
    assert (edges[0], edges[-1]) == (0, 9) and np.diff(edges).min() >= 1
