"""Give Whisper's word error rate on the first utterances of each speaker of some data directories.

It needs `pip install torch transformers`, and fetches the model from Hugging Face. For example:
  python benchmarks/whisper.py data/test_cafe_10 data/test_office data/test_office_enhanced
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from pathlib import Path

import kaldialign
import soundfile
from long_alignment import read_table
from measuring import print_header, print_row
from transformers import WhisperForConditionalGeneration, WhisperProcessor


def first_utterances(data: Path, count: int) -> list[str]:
    spoken = defaultdict(list)
    for key, speaker in sorted(read_table(data / "utt2spk").items()):
        spoken[speaker].append(key)
    return [key for keys in spoken.values() for key in keys[:count]]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, nargs="+", help="with plain 16 kHz files in wav.scp")
    parser.add_argument("--model", default="openai/whisper-tiny")
    parser.add_argument("--utterances", type=int, default=4, help="of each speaker")
    args = parser.parse_args()
    processor = WhisperProcessor.from_pretrained(args.model)
    model = WhisperForConditionalGeneration.from_pretrained(args.model)

    def words_of(text: str) -> list[str]:
        """Apply Whisper's own rules, under which "Mr." is "MISTER" and "2" is "TWO"."""
        return processor.tokenizer.normalize(text).split()

    def transcribe(file: str) -> str:
        samples, rate = soundfile.read(file)
        features = processor(samples, sampling_rate=rate, return_tensors="pt").input_features
        tokens = model.generate(features, language="en", task="transcribe")
        return processor.batch_decode(tokens, skip_special_tokens=True)[0]

    print_header(args.model, "data", "errors", "words", "word error rate")
    for data in args.data:
        files, text = read_table(data / "wav.scp"), read_table(data / "text")
        errors = words = 0
        for key in first_utterances(data, args.utterances):
            said, heard = words_of(text[key]), words_of(transcribe(files[key]))
            errors += kaldialign.edit_distance(said, heard)["total"]
            words += len(said)
        print_row(data.name, errors, words, 100 * errors / words)


if __name__ == "__main__":
    main()
