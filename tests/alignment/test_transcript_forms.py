"""Subtitles, labels, timestamps, columns and markup, and the tiers and forms of TextGrids."""

from pathlib import Path

import numpy as np
import pysubs2
import pytest
import soundfile
from support import DATA, FIXTURES, demo_speech, table, tiers, tree

from kaldi_noisecomp import NoiseCompError, align_data_dir
from kaldi_noisecomp.io.data.textgrid import Label, Tier, read_tiers
from kaldi_noisecomp.io.data.tier_roles import transcription_of
from kaldi_noisecomp.io.transcripts.forms import spoken_in_file

pytestmark = pytest.mark.quick

MODEL, LEXICON, TEXT = "aligning/tri", DATA / "lexicon.txt", table(DATA / "text")
SOUNDS = demo_speech(count=3)
LINES = [TEXT[key] for key in SOUNDS]
EDGES = (np.cumsum([0, *map(len, SOUNDS.values())]) / 8000).tolist()
TIMES = "00:00:01,000 --> 00:00:02,000"


def write_talk(name, content, folder="data"):
    Path(folder).mkdir(exist_ok=True)
    soundfile.write(f"{folder}/talk.wav", np.concatenate(list(SOUNDS.values())), 8000)
    Path(folder, name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


@pytest.mark.parametrize(
    ("text", "words", "name"),
    [
        (f"1\n{TIMES}\n<i>a</i> {{\\an8}}b\n\n2\n{TIMES}\nin\n1984\n", "a b|in 1984", "subtitles"),
        (f"{TIMES}\na\n\n\n7\n\n{TIMES} X1:4 X2:9\n\nb\n", "a|b", "subtitles"),
        (
            "WEBVTT - x\nKind: y\n\nNOTE no\nspeech\n\nintro\n00:01.000 --> 00:02.000 align:start\n"
            "<v Ann>a &amp; b\n\nNOTE\nnor this\n\nend\n00:02.000 --> 00:03.000\n12\n",
            "a & b|12",
            "subtitles",
        ),
        (
            "WEBVTT\n\n00:01.000 --> 00:02.000\na<00:01.500><c> b</c>\n\n"
            "00:02.000 --> 00:03.000\na b\nc\n",
            "a b|c",
            "subtitles",
        ),
        ("0 1200000 sil -1.5\n1200000 3400000 a -81.5\n3400000 5000000 b -3.5", "a|b", "label"),
        ("0 46797 She had it.", "She had it.", "label file"),
        ("0.5\t1.25\ta b\n1.25\t2.0\tc", "a b|c", "label file"),
        ("talk 1 0.50 0.31 a 0.98\ntalk 1 0.81 0.20 b 1.00", "a|b", "label file"),
        ("a 0.1 0.5\nb 0.5 0.9", "a|b", "label file"),
        ("0.52 a\n0.97 b", "a|b", "timestamp"),
        ("[00:01:23] a (0:12) b #00:00:05-2#\n0:15\nc at 10:30", "a b|c at 10:30", "timestamps"),
        ("[00:00.000 --> 00:05.000] a\n0:00:01.000,0:00:04.000\nb", "a|b", "timestamps"),
        ("0:03 a\n0:09 b", "a|b", "timestamps"),
        ("Ann Lee  0:03\na\nSpeaker 2  0:09\nb", "a|b", "timestamps"),
        ("I: a\nA: b\nhe said: c", "a|b|he said: c", "labels"),
        ("ann: a\nb\nc\nd\nann: e", "a|b|c|d|e", "labels"),
        ("Note: a\nb\nc", "Note: a|b|c", "may be a speaker's label"),
        ('start,who,text\n0:01,Ann,"a, b c"\n0:04,Bob,d', "a, b c|d", "columns"),
        ("Ann\ta b c\nBob\td", "a b c|d", "columns"),
        ("a b c\tx y z\nd e f\tu v w", "a b c x y z|d e f u v w", "may be columns"),
        ("1. a\n2. b", "1. a|2. b", "numbered lines"),
        ("talk_1 a b", "a b", "recording's name"),
        (
            "@Begin\n*MOT:\t<a b> [/] an(d) &-um c@l\n\txxx &=laughs 0is +...\n%mor:\tn|a\n\tn|b",
            "a b and um c|[xxx] [laughs]",
            "CHAT",
        ),
        ("<p>a<br>b <emph>c</emph> <unk></p>", "a b c <unk>", "markup"),
        ("a (0.5) wo::rd (.) ((coughs))", "a word [coughs]", "pauses"),
        ("a [coughs b c [laughs] d", "a [coughs b c [laughs] d", "bracket"),
        ("[x 1 2 3 4 5 6 7 8 y] z", "x 1 2 3 4 5 6 7 8 y z", "bracket"),
        ("a (laughs) b", "a (laughs) b", "round brackets"),
    ],
)
def test_a_form_is_read_or_named(text, words, name):
    lines, forms = spoken_in_file(text, Path("talk_1.txt"))
    assert "|".join(" ".join(line.split()) for line in lines if line.strip()) == words
    assert any(name in form.name for form in forms)


@pytest.mark.parametrize(
    "text",
    [
        "10 20 people came",
        "1 2 3\n4 5 6\n7 8 9",
        "10,000 people\n20,000 cars",
        "\tan indented line\n\tand another",
        "Well, yes\nNo, thanks",
        "10:30 is late, he said: go. See http://a.b [door opens] <unk>",
        "R&B; 3 < 4",
    ],
)
def test_plain_speech_is_left_alone(text):
    assert spoken_in_file(text, Path("a.lab")) == (text.split("\n"), [])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", "{\\rtf1 a}", "rich text"),
        ("a.txt", '<?xml version="1.0"?><a/>', "XML"),
        ("a.txt", '{"text": "a"}', "JSON"),
        ("a.lab", 'File type = "ooTextFile"', "suffix .TextGrid"),
        ("a.txt", "1\ta b c\tx y z\n2\td e f\tu v w", "2 of them could hold the words"),
        ("a.srt", "a b", "no cues"),
        ("a.srt", f"1\n{TIMES}\na\n\n2\n00:00:03,000 --> soon\nb", "damaged times"),
    ],
)
def test_an_ambiguous_form_is_refused_by_name(name, text, cause):
    with pytest.raises(NoiseCompError, match=f"{name} .*{cause}"):
        spoken_in_file(text, Path(name))


def test_subtitles_get_our_times_however_they_were_saved(recipe, cli):
    cues = [f"<i>{LINES[0].capitalize()}…</i>", LINES[1].replace(" ", "\n", 1), LINES[2]]
    text = "".join(f"{n}\n{TIMES}\n{cue}\n\n" for n, cue in enumerate(cues, 1))
    cli("align", write_talk("talk.srt", text), LEXICON, MODEL, "out")
    made = pysubs2.load("out/talk.srt", keep_html_tags=True)
    assert [cue.text.replace("\\N", "\n") for cue in made] == cues
    for cue, start, end in zip(made, EDGES, EDGES[1:], strict=False):
        assert start < cue.start / 1000 < cue.end / 1000 < end
    for number, (encoding, end) in enumerate(
        [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-16-le", "\r\r\n")]
    ):
        saved = text.replace("\n", end).encode(encoding)
        cli("align", write_talk("talk.en.srt", saved, f"d{number}"), LEXICON, MODEL, "again")
        assert tree("again")["talk.srt"] == tree("out")["talk.srt"]


def test_running_text_is_cut_into_cues_that_stay_text(recipe, cli):
    text = f"{LINES[0]} <x> & {{y}} {LINES[1]}. {LINES[2]}\n…"
    run = cli("align", "--subtitles", "both", write_talk("talk.lab", text), LEXICON, MODEL, "out")
    cues = pysubs2.load("out/talk.vtt")
    shown = " ".join(cue.text.replace("\\N", " ") for cue in cues)
    assert shown == text.split("\n")[0].replace("&", "&amp;").replace("<x>", "&lt;x&gt;")
    assert len(cues) > 1 and all(cue.duration <= 7000 for cue in cues)
    assert len(pysubs2.load("out/talk.srt")) == len(cues) and "subtitles lack" in run.err


def test_align_warns_of_a_form_and_check_reports_it(recipe, cli):
    write_talk("talk.txt", "".join(f"ONE: {line}\n" for line in LINES))
    assert "has speakers' labels, as in 'ONE:'" in cli("check", "data").out.decode()
    assert "speakers' labels" in cli("align", "--quiet", "data", LEXICON, MODEL, "out").err
    assert [word.label for word in tiers("out/talk.TextGrid")["words"]] == " ".join(LINES).split()


def test_unknown_words_are_blamed_and_not_the_recording(recipe, cli):
    write_talk("talk.lab", "SIX FOUR FIVE TWO NINE EIGHT " + "zz yy xx " * 20)
    said = cli.run("align", "data", LEXICON, MODEL, "out").err
    assert "60 of 66 words are not in the dictionary" in said and "another recording" not in said


def tier(name, *labels):
    return Tier(name, [Label(*label) for label in labels])


PHRASES = tier("phrase", (0, 2, "a b"), (3, 5, "c d"), (6, 8, "e f"))
WORDS = [(n + n // 2, n + n // 2 + 1, word) for n, word in enumerate("abcdef")]


@pytest.mark.parametrize(
    ("others", "chosen", "speakers"),
    [
        ([tier("word", *WORDS), tier("phone", *WORDS)], [], ["phrase"]),
        ([tier("Wörter", *WORDS)], [], ["phrase"]),
        ([tier("vad", (0, 2, "speech"), (3, 5, "speech"), (6, 8, "speech"))], [], ["phrase"]),
        ([tier("Translation-en", (0, 2, "x y")), tier("comments", (9, 10, "z"))], [], ["phrase"]),
        ([tier("bob", (1, 1.3, "mhm"), (4, 4.3, "yes"))], [], ["phrase", "bob"]),
        ([tier("Stone", (9, 10, "z"))], [], ["phrase", "Stone"]),
        (
            [tier("bob", (9, 10, "z")), tier("notes", (9, 10, "z"))],
            ["notes", "2"],
            ["bob", "notes"],
        ),
    ],
)
def test_which_tiers_are_speakers(others, chosen, speakers):
    assert list(transcription_of([PHRASES, *others], chosen).speakers.values()) == speakers


def test_an_aligners_words_alone_are_joined_into_utterances():
    found = transcription_of([tier("words", *WORDS), tier("phones", *WORDS)], [])
    assert [[turn.text for turn in turns] for turns in found.turns.values()] == [
        ["a b", "c d", "e f"]
    ]
    with pytest.raises(NoiseCompError, match="its tiers are 'phrase'"):
        transcription_of([PHRASES], ["other"])


SAVED_TIERS = [("a", [(1, 2, 'é😀 "q" ! [1]')], False), ("b", [(3, 3, "x")], True)]


@pytest.mark.parametrize("form", ["long", "short", "chronological", "binary"])
def test_every_form_that_praat_saves_is_read(form):
    assert read_tiers(FIXTURES / f"praat/{form}.TextGrid") == SAVED_TIERS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-be"])
def test_a_textgrid_without_a_byte_order_mark_is_read(encoding, tmp_path):
    text = (FIXTURES / "praat/chronological.TextGrid").read_text("utf-16")
    (tmp_path / "a").write_text(text, encoding)
    assert read_tiers(tmp_path / "a") == SAVED_TIERS


def write_grid(name, labels, folder="data"):
    head = f'"ooTextFile" "TextGrid" 0 99 <exists> 1 "IntervalTier" "{name}" 0 99 {len(labels)}\n'
    return write_talk(
        "talk.TextGrid", head + "".join('{} {} "{}"\n'.format(*x) for x in labels), folder
    )


def test_empty_and_overlapping_intervals_cost_no_other(recipe):
    turns = [(EDGES[n] - 0.001 * (n > 0), EDGES[n + 1], line) for n, line in enumerate(LINES)]
    write_grid("ann", [*turns[::-1], (EDGES[1], EDGES[1], "sp"), (50, 60, "ONE")])
    found = align_data_dir(MODEL, "data", "out", lang=LEXICON)
    made = tiers("out/talk.TextGrid")
    assert list(made) == ["ann", "ann - words", "ann - phones"]
    assert [word.label for word in made["ann - words"]] == " ".join(LINES).split()
    short, late = found.failed.values()
    assert "the interval is shorter" in short and "Correct the TextGrid" in late
    assert "segment" not in short + late


def test_a_files_name_gives_the_speaker_of_its_tiers(recipe, cli):
    write_grid("sentence", [(0, EDGES[1], LINES[0])])
    cli("align", "-s", 3, "--tiers", "sentence", "data", LEXICON, MODEL, "out")
    assert "\ntalk,tal," in Path("out/words.csv").read_text()
