"""Transcripts as people have them: TextGrids, notes, symbols, scripts and code pages."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from support import DATA, demo_speech, edit, rows, table, tiers, tree, write_audio_dir

from kaldi_noisecomp import NoiseCompError, align_data_dir
from kaldi_noisecomp.decoding.text.code_pages import decoder_for
from kaldi_noisecomp.decoding.text.spelling import Speller
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.data.options import SpeakerOptions
from kaldi_noisecomp.io.data.textgrid import read_tiers
from kaldi_noisecomp.io.files.text import decode

pytestmark = pytest.mark.quick

LEXICON, MODEL, TEXT = "aligning/lexiconp.txt", "aligning/tri", table(DATA / "text")
SOUNDS = demo_speech("m3", 4) | demo_speech("f3", 4)
TURNS = ["m3-00", "f3-00", "m3-02", "f3-02"]
EDGES = (np.cumsum([0, *(len(SOUNDS[key]) for key in TURNS)]) / 8000).tolist()
NAMES = {"m3": "Zoë", "f3": "Ann B"}


def write_interview(folder, form="long_textgrid", encoding="utf-8", channels=None):
    """The first tier is not the first by name. `channels` has each speaker's."""
    Path(folder).mkdir()
    sound = np.concatenate([SOUNDS[key] for key in TURNS])
    if channels:
        side = np.concatenate([np.full(len(SOUNDS[key]), channels[key[:2]]) for key in TURNS])
        sound = np.column_stack([sound * (side == channel) for channel in (0, 1)])
    soundfile.write(f"{folder}/talk.wav", sound, 8000)
    grid = textgrid.Textgrid(0, EDGES[-1])
    for speaker, name in NAMES.items():
        turns = [
            (*EDGES[n : n + 2], f"{TEXT[k]}.") for n, k in enumerate(TURNS) if k[:2] == speaker
        ]
        grid.addTier(textgrid.IntervalTier(name, turns, 0, EDGES[-1]))
    grid.addTier(textgrid.IntervalTier("Notes", [(1, 2, 'a "door"')], 0, EDGES[-1]))
    grid.addTier(textgrid.PointTier("beats", [(1.5, "x")], 0, EDGES[-1]))
    grid.save(f"{folder}/talk.TextGrid", form, includeBlankSpaces=True)
    edit(
        f"{folder}/talk.TextGrid", lambda text: text.decode().replace("\n", "\r\n").encode(encoding)
    )
    return folder


def test_a_textgrid_keeps_its_tiers(recipe, cli):
    cli("align", write_interview("long"), LEXICON, MODEL, "out")
    given, made = tiers("long/talk.TextGrid"), tiers("out/talk.TextGrid")
    speakers = [name + kind for name in NAMES.values() for kind in ("", " - words", " - phones")]
    assert list(made) == [*speakers, "Notes", "beats"]
    assert all(made[name] == entries for name, entries in given.items())
    for name in NAMES.values():
        for start, end, text in given[name]:
            inside = [w.label for w in made[f"{name} - words"] if start <= w.start < w.end <= end]
            assert inside == text.strip(".").split()
    assert {row[0] for row in rows("out/words.ctm")} == {"talk"}

    cli("align", write_interview("short", "short_textgrid", "utf-16"), LEXICON, MODEL, "same")
    assert tree("same") == tree("out")
    Path("out/talk.TextGrid").replace("short/talk.TextGrid")  # an output serves as a transcript
    cli("align", "short", LEXICON, MODEL, "again")
    assert tree("again") == tree("same")


@pytest.mark.parametrize("options", [[], ["--enhance", "true", "--denoise", "false"]])
def test_each_tier_is_heard_on_its_own_channel(options, recipe, cli):
    cli(
        "align",
        *options,
        write_interview("call", channels={"m3": 1, "f3": 0}),
        LEXICON,
        MODEL,
        "out",
    )
    for channel, turn in (("2", 0), ("1", 1)):
        words = [row[4] for row in rows("out/words.ctm") if row[:2] == ["talk", channel]]
        assert words == f"{TEXT[TURNS[turn]]} {TEXT[TURNS[turn + 2]]}".split()


def test_align_takes_a_channel(recipe, cli):
    Path("data").mkdir()
    soundfile.write("data/a.wav", np.outer(SOUNDS["m3-00"], [0, 1]), 8000)
    Path("data/a.lab").write_text(TEXT["m3-00"])
    cli("align", "--channel", 1, "data", LEXICON, MODEL, "out")
    assert [(row[1], row[4]) for row in rows("out/words.ctm")] == [
        ("2", w) for w in TEXT["m3-00"].split()
    ]
    assert "no channel 2" in cli.refuses("align", "--channel", 2, "data", LEXICON, MODEL, "out")
    assert not align_data_dir(MODEL, "data", lang=LEXICON, channel="level", audio_channel=1).failed


GRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n0 9 <exists> 1 "IntervalTier" "a" 0 9 2\n'
)


def test_no_label_is_taken_for_structure(tmp_path):
    (tmp_path / "a").write_text(GRID + '1e-05 1,5 "item [2]: ""x""\nxmin = 3" ! 7\n1.5 9 " "')
    assert read_tiers(tmp_path / "a") == [("a", [(1e-5, 1.5, 'item [2]: "x"\nxmin = 3')], False)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GRID + '0 2 "x"\n', "line 4: expected a number"),
        (GRID + '0 2 "x"\n3 2 "y"', "line 5: this interval ends before it starts"),
        (GRID + '0 2 ""\n2 3 ""', "no tier of utterances"),
        ("ooBinaryFile\x08TextGrid\0", "cut short"),
        ('"ooTextFile" "Pitch 1"', "not a TextGrid"),
        ("ONE TWO", "expected a text"),
    ],
)
def test_a_bad_textgrid_fails_alone_and_is_named(content, cause, recipe):
    write_interview("data")
    soundfile.write("data/bad.wav", SOUNDS["m3-00"], 8000)
    Path("data/bad.TextGrid").write_text(content)
    found = align_data_dir(MODEL, "data", lang=LEXICON, method="none")
    assert list(found.failed) == ["bad"] and cause in found.failed["bad"]


def test_touching_segments_share_a_tier_and_end_with_the_sound(recipe, cli):
    edit("conf/mfcc.conf", lambda text: text + b"\n--snip-edges=false\n")
    write_audio_dir("data", {"m3": np.concatenate([SOUNDS[k][:20_045] for k in TURNS[::2]])})
    tables = {"segments": "a m3 0 2.505625\nb m3 2.505625 5.2\n", "utt2spk": "a m3\nb m3\n"}
    tables |= {"text": "a ONE\nb ONE\n", "reco2file_and_channel": "m3 call B\n"}
    for name, content in tables.items():
        Path("data", name).write_text(content)
    cli("align", "--method", "none", "data", LEXICON, MODEL, "out")
    made = tiers("out/m3.TextGrid")
    assert list(made) == ["words", "phones"] and made["phones"][-1].end == 40_090 / 8000
    assert {tuple(row[:2]) for row in rows("out/phones.ctm")} == {("call", "B")}


def test_every_file_of_a_folder_is_used_or_named(recipe, cli):
    write_interview("data")
    for name in ("orphan.lab", "talk.docx", "talk.mp3", ".hidden.wav", "Thumbs.db"):
        Path("data", name).touch()
    cli("align", "data", LEXICON, MODEL, "data/out")
    said = cli("align", "data", LEXICON, MODEL, "data/out").err
    named = [
        Path(line.split(" is not used")[0]).name for line in said.splitlines() if "not used" in line
    ]
    assert sorted(named) == ["orphan.lab", "out", "talk.docx", "talk.mp3"]


def test_align_and_enhance_take_speakers_from_file_names(recipe, cli):
    Path("flat").mkdir()
    for key in TURNS:
        soundfile.write(f"flat/{key}.wav", SOUNDS[key], 8000)
        Path(f"flat/{key}.lab").write_text(TEXT[key])
    cli("enhance", "--speaker-characters", 2, "--denoise", "false", "flat", "cleaned")
    assert table("cleaned/utt2spk") == {key: key[:2] for key in TURNS}
    cli("align", "--speaker_characters", 2, "flat", LEXICON, MODEL, "out")
    assert "f3-00,f3," in Path("out/words.csv").read_text()


def test_speakers_come_from_file_names(tmp_path):
    def speakers(rule):
        return read_data_dir(tmp_path, options=SpeakerOptions(rule)).speakers

    for name in ("ab_x_1.wav", "ab_y_2.wav", "cd_x_3.wav"):
        (tmp_path / name).touch()
    assert speakers("2") == {"ab": ["ab_x_1", "ab_y_2"], "cd": ["cd_x_3"]}
    assert speakers("prosodylab") == {"x": ["x-ab_x_1", "x-cd_x_3"], "y": ["y-ab_y_2"]}
    (tmp_path / "wav.scp").write_text("a a.wav\n")
    for rule, cause in (("2", "is a Kaldi data directory"), ("two", "a whole number")):
        with pytest.raises(NoiseCompError, match=cause):
            speakers(rule)


@pytest.mark.parametrize(
    ("known", "text", "expected"),
    [
        ("a b", "a [door opens], b[x]a {b b}", "a|[door opens]?|b|[x]?|a|{b b}?"),
        ("a b", "a <b a> (a b) a < b > a [b", "a|<b a>?|a|b|a|<?|b|>?|a|b"),
        ("a b r&b", "a & b, a&b (&) 50% R&B >> #a", "a|&?|b|a|&?|b|&?|50?|%?|r&b|#?|a"),
        ("masse maße", "Masse Maße MASSE", "masse|maße|masse"),
        ("maße", "Masse MASSE", "Masse?|maße"),
        ("STRASSE", "Straße", "STRASSE"),
        ("sıra sira ırmak irmak", "SIRA SİRA Irmak İrmak", "sıra|sira|ırmak|irmak"),
        ("istanbul οδός", "İstanbul ΟΔΌΣ", "istanbul|οδός"),
        ("研究 研究生 生命 命 起源", "研究生命起源。", "研究|生命|起源"),
        ("我 用 ok", "我用OK，我甲乙用Zed", "我|用|ok|我|甲乙?|用|Zed?"),
        ("กิน ก ข้าว", "กินข้าวกี", "กิน|ข้าว|กี?"),
        ("d' l' eau 's", "d'l'eau's l'Arc eau’s", "d'+l'+eau+'s|l'+Arc?|eau+'s"),
        ("stone s o", "stone's o'er", "stone's?|o'er?"),
        ("a b c a-b", "a-b-c c/a c-zz y-z a--b a,b", "a-b+c|c+a|c+zz?|y-z?|a|b|a|b"),
        ("un- un do -ing ing", "un-do-ing un-", "un-+do+-ing|un-"),
        ("left left. mr. u.s.", "left. Mr. (U.S.),", "left|mr.|u.s."),
        ("1 5 a", "1.5 1,500 a.a a.15", "1.5?|1,500?|a+a|a|15?"),
        ("ab a b", "a\xadb \u200eab\u200f a\u2060b \ufeffab b\u200ba b\x1a", "ab|ab|ab|ab|b|a|b"),
        ("می\u200cرود ها کتاب", "میرود کتاب\u200cها", "می\u200cرود|کتاب+ها"),
    ],
)
def test_spelling(known, text, expected):
    words = Speller(known.split()).words(text.split())
    spelt = ([(*p.entries, f"{p.text}?")[0] for p in word.parts] for word in words)
    assert "|".join(map("+".join, spelt)) == expected


def test_a_note_is_one_event_in_every_file(recipe, cli):
    Path("data").mkdir()
    soundfile.write("data/a.wav", SOUNDS["m3-00"], 8000)
    Path("data/a.lab").write_text(f"[one door opens] {TEXT['m3-00']}")
    cli("align", "data", LEXICON, MODEL, "out")
    assert rows("out/words.ctm")[0][4:] == ["[one_door_opens]"]
    assert tiers("out/a.TextGrid")["words"][0].label == "[one door opens]"
    assert ["[one_door_opens]", "1"] in rows("out/unknown_words.txt")


@pytest.mark.parametrize(
    ("known", "text", "code_page"),
    [
        ("café über", "“Café” über", "cp1252"),
        ("café", "café", "mac-roman"),
        ("žluť čaj", "žluť čaj", "iso8859-2"),
        ("мир да", "Мир, да!", "cp1251"),
        ("мир да", "мир да", "koi8-r"),
        ("表 示す", "表示す。", "cp932"),
        ("don't", "don’t", "cp1252"),
    ],
)
def test_the_dictionary_settles_a_code_page(known, text, code_page):
    speller, tokens = Speller(known.split()), decode(text.encode(code_page)).split()
    decoded = map(decoder_for(tokens, speller, "a.lab"), tokens)
    assert speller.words(decoded) == speller.words(text.split())


@pytest.mark.parametrize(
    ("known", "doubt"), [("cè cč", "could be cp1252 or cp1250"), ("x", "doubt")]
)
def test_a_code_page_in_doubt_is_named(known, doubt, caplog):
    tokens = [decode(b"c\xe8")]
    assert decoder_for(tokens, Speller(known.split()), "a.lab")(tokens[0]) == tokens[0]
    assert "a.lab is not UTF-8" in caplog.text and doubt in caplog.text


def test_a_dictionary_in_the_same_code_page_matches_as_it_is(caplog):
    tokens = [decode(b"caf\xe9")]
    assert decoder_for(tokens, Speller(tokens), "a.lab")(tokens[0]) == tokens[0] and not caplog.text


def test_exact_words_name_a_transcript_in_an_old_code_page(recipe, cli):
    Path("data").mkdir()
    for name, encoding in {"old": "cp1252", "new": "utf-8"}.items():
        soundfile.write(f"data/{name}.wav", SOUNDS["m3-00"], 8000)
        Path(f"data/{name}.lab").write_text(f"{TEXT['m3-00']} café", encoding)
    said = cli("align", "--exact-words", "data", LEXICON, MODEL, "out").err
    assert said.count("is not UTF-8") == said.count("old.lab is not UTF-8") == 1


def test_check_lists_the_problems_of_a_corpus(recipe, cli):
    write_interview("data")
    soundfile.write("data/wide.flac", np.zeros((16_000, 2)), 16_000)
    for name, text in {"bad.wav": "x", "bad.lab": "ONE zzz zzz", "orphan.lab": "ONE"}.items():
        Path("data", name).write_text(text)
    for arguments in ([LEXICON], [LEXICON, MODEL], ["aligning/lang"]):
        report = cli("check", "data", *arguments).out.decode()
        assert "16000 Hz, 2 channels: 1 recordings" in report and "8000 Hz, 1 channel:" in report
        assert "bad.wav is not readable" in report and "wide.flac: it has no transcript" in report
        assert "orphan.lab: no audio beside it" in report and "  zzz  2, as in" in report
        assert "  ONE " not in report
    assert b"were not looked up" in cli("check", "data").out
    edit("noisy/text", lambda text: text + b"zz ONE\n")
    assert b"'zz' has no audio or features" in cli("check", "noisy").out


def test_warnings_of_unreadable_transcripts_come_in_the_files_order(recipe, caplog):
    Path("corpus").mkdir()
    names = [f"take_{number}" for number in range(6)]
    for name in names:
        soundfile.write(f"corpus/{name}.wav", SOUNDS["m3-00"], 8000)
        Path(f"corpus/{name}.TextGrid").write_text('File type = "ooTextFile"\n')
    read_data_dir("corpus").transcripts()
    assert [name for line in caplog.messages for name in names if name in line] == names
