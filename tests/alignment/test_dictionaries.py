"""Dictionaries as people save them: with zeros, other separators, encodings and line ends."""

import pytest

from kaldi_noisecomp import NoiseCompError
from kaldi_noisecomp.alignment.lexicon.dictionary import Dictionary

PHONES = {1: "sil", 2: "k", 3: "a", 4: "f", 5: "é"}
ROWS = [
    ["café", "0.5", "0.2", "2.0", "1.1", "k a f é"],
    ["ka", "1.0", "0.1", "1.0", "0.9", "k a"],
    ["fak", "1.0", "0.3", "1.5", "1.0", "f a k"],
]
PLAIN = {"ka": [2, 3], "fak": [4, 3, 2], "kaf": [2, 3, 4]}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", phones=PHONES):
        (tmp_path / "words").write_bytes(text.encode(encoding))
        return Dictionary(tmp_path / "words", phones, 1, tmp_path)

    return read


def saved(separator="\t", cell="{}", end="\n"):
    return "".join(separator.join(map(cell.format, row)) + end for row in ROWS)


def said(dictionary):
    return {word: list(ways[0].phones) for word, ways in dictionary.entries.items()}


def test_a_zero_means_no_estimate(read, tmp_path):
    plain = read("ka k a\n").graph(["ka", "ka"])
    (tmp_path / "silprob.txt").write_text("<s> 0\n</s>_s 0.0\n</s>_n 0\noverall 0\n")
    assert read("ka\t1\t0.0\t0.0\t0.0\tk a\n").graph(["ka", "ka"]) == plain
    assert read("ka 0 0.2 0 2 k a").entries["ka"] == [((2, 3), 0.01, 0.2, 1, 2)]


@pytest.mark.parametrize(
    "text",
    [
        *map(saved, [",", ", ", ";", "|", " ", "\xa0"]),
        *(saved(separator, '"{}"') for separator in ",;\t "),
        *(saved(end=end) for end in ["\r", "\r\n", "\u2028", "\t\t\n", "\n\ufeff"]),
        saved(",").replace(" ", ","),
        saved().replace("\t", "\t\t", 1),
        saved(",", end=",,\n,,,,\n"),
        saved(";").replace(".", ","),
        saved().replace(".", ","),
        saved().replace(" ", "\xa0"),
        "sep=;\nword;phones\n" + saved(";") + "\x1a",
    ],
)
def test_other_separators_and_line_ends_give_the_same(text, read):
    assert read(text).entries == read(saved()).entries


@pytest.mark.parametrize("mark", [",", ", ", ";", ":", " = ", "\u3000"])
def test_the_first_phone_is_not_taken_for_part_of_the_word(mark, read):
    assert said(read(f"ka{mark}k a\nfak{mark}f a k\nkaf{mark}k a f\n")) == PLAIN


def test_marks_in_words_and_phones_are_no_separators(read):
    assert said(read(',comma k a\n, sil\n1,5 f a\n"a, a\n"b a')) == {
        ",comma": [2, 3], ",": [1], "1,5": [4, 3], '"a,': [3], '"b': [3],
    }  # fmt: skip
    assert said(read("ka:k k a: k", phones={1: "a", 2: "k", 3: "a:"})) == {"ka:k": [2, 3, 2]}
    assert said(read('"a,b",k a\nka,k a'))["a,b"] == [2, 3]


@pytest.mark.parametrize("separator", "\t,")
def test_an_empty_cell_keeps_its_column(separator, read):
    line = separator.join(["ka", "0.5", "", "0.7", "1.1", "k a"])
    assert read(line).entries["ka"] == [((2, 3), 0.5, None, 0.7, 1.1)]
    assert read(separator.join(["ka", "", "", "0.5", "", "k a"])).entries["ka"][0][1] == 0.5


def test_a_stray_line_with_commas_is_named(read, caplog):
    read("ka k a\nkaf k a f\nfak,f a k\n")
    assert "line 3: ','" in caplog.text


def test_latin_1_matches_its_bytes_and_its_letters(read, caplog):
    assert said(read("café k a f\n", "latin-1")) == {"caf\udce9": [2, 3, 4], "café": [2, 3, 4]}
    assert "not UTF-8, as at" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding", "cause"),
    [
        ("e é\n", "latin-1", "which is not UTF-8"),
        ("ka k a\n", "utf-32-le", "save it as UTF-8"),
        ("ka,k q\n", "utf-8", "no phone 'q'"),
        ("ka\tk,a\n", "utf-8", "no phone 'k,a'"),
        ("ka,0,99,k a\n", "utf-8", "out of range"),
    ],
)
def test_refusals_name_the_cause(text, encoding, cause, read):
    with pytest.raises(NoiseCompError, match=cause):
        read(text, encoding)
