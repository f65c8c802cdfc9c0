"""Pronunciations for unknown words and numbers, and words that are said by their parts."""

import csv
import itertools
import random
from pathlib import Path

import pytest
import soundfile
from review_support import DIGITS, write_words
from support import DATA, demo_speech, rows, table, tiers

from kaldi_noisecomp import align_data_dir
from kaldi_noisecomp.alignment.guessing.joint_sequences import JointSequences
from kaldi_noisecomp.alignment.guessing.numbers import language_code, language_of, number_readings
from kaldi_noisecomp.alignment.lexicon.lang_dir import LangDir

MODEL, TEXT, LEXICON = "aligning/tri", table(DATA / "text"), table(DATA / "lexicon.txt")
((KEY, SPEECH),) = demo_speech(count=1).items()
SAID = TEXT[KEY].split()


def aligned(text, lang, out=None, **options):
    Path("data").mkdir(exist_ok=True)
    soundfile.write("data/a.wav", SPEECH, 8000)
    Path("data/a.lab").write_text(text)
    return align_data_dir(MODEL, "data", out, lang=lang, **options)


def phones_of(result):
    labels = (phone.label.split("_")[0] for phone in result.utterances["a"].phones)
    return [label for label in labels if label != "SIL"]


def invented_language(count):
    """Letters with one sound, but for x, a silent h, and a c that depends on what follows."""
    rng, sounds = random.Random(0), {"x": ["k", "s"], "h": [], "é": ["e", "j"]}
    for _ in range(count):
        word = "".join(rng.choice("bcdhlmx") + rng.choice("aéio") for _ in range(rng.randint(2, 4)))
        soft = word.replace("ci", "si").replace("c", "k")
        yield word, tuple(phone for letter in soft for phone in sounds.get(letter, [letter]))


@pytest.mark.quick
def test_the_rules_of_a_language_are_learnt_from_its_dictionary():
    entries = list(dict(invented_language(900)).items())
    model = JointSequences(entries[100:])
    assert sum(model.guesses(word)[0].phones == phones for word, phones in entries[:100]) >= 98
    assert model.guesses("bàlo")[0].phones[::2] == ("b", "l")  # an accent that it has never seen
    assert model.guesses("слово") == model.guesses("ba" * 50) == []


@pytest.mark.quick
def test_a_letter_may_be_a_whole_syllable():
    sounds = dict(zip("北京大学生", ["b ei", "j i ng", "d a", "x v e", "sh e ng"], strict=True))
    words = ["".join(letters) for letters in itertools.permutations(sounds, 2)]
    model = JointSequences((word, " ".join(map(sounds.get, word)).split()) for word in words)
    assert " ".join(model.guesses("北大学生")[0].phones) == "b ei d a x v e sh e ng"


@pytest.mark.quick
@pytest.mark.parametrize(
    ("text", "language", "wanted"),
    [
        ("1984", "en", ["nineteen eighty-four", "one thousand, nine hundred eighty-four"]),
        ("105", "English", ["a hundred and five", "one oh five"]),
        ("21st", "en-GB", ["twenty-first"]),
        ("1990s", "en", ["nineteen nineties"]),
        ("B2B", "en", ["B two B"]),
        ("$5", "en", ["five dollars"]),
        ("1,000", "en", ["one thousand"]),
        ("3,5", "de", ["drei Komma fünf"]),
        ("1984", "german", ["neunzehnhundertvierundachtzig"]),
        ("١٢", "fr", ["douze"]),
    ],
)
def test_the_likely_readings_of_a_number(text, language, wanted):
    assert set(wanted) <= set(number_readings(text, language_code(language)))


@pytest.mark.quick
def test_the_language_is_the_one_whose_numbers_the_dictionary_has():
    german = {reading for n in range(30) for reading in number_readings(str(n), "de")}
    assert language_of((german | {"one", "two", "uno"}).__contains__, 100_000) == "de"
    assert language_of({"one", "two", "uno"}.__contains__, 100_000) == ""


def test_an_unknown_word_is_guessed_and_stays_unknown(recipe, cli):
    word, right = SAID[5], aligned(TEXT[KEY], write_words("whole.dict"))
    found = aligned(TEXT[KEY], write_words(without=[word]), "out")
    assert phones_of(found) == phones_of(right)
    assert found.words["a"][5].status == "unknown"
    assert found.words["a"][5].start == pytest.approx(right.words["a"][5].start, abs=0.005)
    assert rows("out/unknown_words.txt") == [[word, str(SAID.count(word))]]
    assert rows("out/guessed.dict") == [[word, *LEXICON[word].split()]]
    assert found.guesses == {word: [tuple(LEXICON[word].split())]}
    assert (
        f"may be {LEXICON[word]}"
        in cli("check", "--guess-words", "data", "words.dict").out.decode()
    )

    write_words(without=[word], more=Path("out/guessed.dict").read_text())
    assert not aligned(TEXT[KEY], "words.dict", "out").unknown_words
    assert not Path("out/guessed.dict").exists()


@pytest.mark.parametrize("options", [{"guess_words": False}, {"kaldi_graph": True}])
def test_nothing_is_guessed_if_that_is_off_or_the_graph_is_kaldis(options, recipe):
    found = aligned(TEXT[KEY], write_words(without=[SAID[1]]), **options)
    assert not found.guesses and found.words["a"][1].status == "unknown"


def test_noise_wins_over_a_guess_that_does_not_fit(recipe):
    wrong = next(word for word in ("SIX", "FOUR") if word != SAID[1]) * 3
    text, right = " ".join([SAID[0], wrong, *SAID[2:]]), aligned(TEXT[KEY], write_words())
    found = aligned(text, "words.dict")
    assert not found.guesses
    for word, same in zip(found.words["a"], right.words["a"], strict=True):
        assert word.start == pytest.approx(same.start, abs=0.08)


def test_the_sound_chooses_how_a_number_is_read(recipe):
    number = "".join(str(DIGITS.index(word)) for word in SAID[4:])
    found = aligned(" ".join([*SAID[:4], number]), write_words(), "out")
    assert phones_of(found) == phones_of(aligned(TEXT[KEY], "words.dict"))
    assert rows("out/guessed.dict") == [[number, *" ".join(map(LEXICON.get, SAID[4:])).split()]]
    assert aligned(f"{SAID[0]} {number}", "words.dict", language="ru").guesses == {}


def test_the_letters_are_learnt_once_and_only_when_needed(recipe, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("KALDI_NOISECOMP_STORE_GB", "1")
    monkeypatch.setenv("KALDI_NOISECOMP_STORE", str(tmp_path / "store"))
    aligned(TEXT[KEY], write_words("whole.dict"))

    def learns(lang, out):
        return "learning how letters" in cli("align", "data", lang, MODEL, out).err

    lang = write_words(without=[SAID[1]])
    assert [learns("whole.dict", "a"), learns(lang, "b"), learns(lang, "c")] == [False, True, False]
    assert learns(write_words(without=[SAID[1]], more="ONEX W AH N\n"), "d")
    assert "unknown --language 'klingon'" in cli.refuses("check", "--language", "klingon", "data")


@pytest.mark.parametrize("lang", [DATA / "lexicon.txt", "aligning/lang"])
@pytest.mark.parametrize("kaldi_graph", [False, True])
def test_a_compound_is_one_word_with_the_phones_of_its_parts(lang, kaldi_graph, recipe):
    right = aligned(TEXT[KEY], lang, kaldi_graph=kaldi_graph)
    compound = "-".join(SAID[:3]).capitalize()
    found = aligned(" ".join([compound, *SAID[3:]]), lang, "out", kaldi_graph=kaldi_graph)
    assert phones_of(found) == phones_of(right)
    first = tiers("out/a.TextGrid")["words"][0]
    assert first.label == compound and found.words["a"][0].status == "spoken"
    assert first.end == pytest.approx(right.words["a"][2].end, abs=0.011)


def test_a_clitic_keeps_its_phones_beside_an_unknown_host(recipe):
    *host, last = LEXICON[SAID[1]].split()
    Path("small.dict").write_text((DATA / "lexicon.txt").read_text() + f"'x {last}\n")
    found = aligned(" ".join([SAID[0], "Host'x", *SAID[2:]]), "small.dict", "out")
    assert found.unknown_words == {"Host": 1} and found.words["a"][1][::2][:2] == (
        "Host'x",
        "unknown",
    )
    with open("out/phones.csv") as stream:
        own = [row["phone"] for row in csv.DictReader(stream) if row["word"] == "Host'x"]
    assert own[1:] == [last] and own[0] not in host


def test_entries_in_another_case_count_too(recipe):
    word = SAID[1]
    write_words(without=[word], more=f"{word} S IH K S S IH K S\n{word.lower()} {LEXICON[word]}\n")
    right = aligned(TEXT[KEY], write_words("whole.dict"))
    assert phones_of(aligned(TEXT[KEY], "words.dict")) == phones_of(right)


@pytest.mark.quick
def test_a_lang_directory_gives_its_pronunciations(recipe):
    lang, wanted = LangDir(Path("aligning/lang")), {}
    for word, _, *phones in rows("aligning/lexiconp.txt"):
        wanted.setdefault(word, set()).add(tuple(phones))
    assert {word: {way.phones for way in lang.ways(word)} for word in wanted} == wanted
