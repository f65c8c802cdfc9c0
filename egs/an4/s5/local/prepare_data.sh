#!/usr/bin/env bash
# Makes data/train, data/test_clean and data/lang from a checkout of AN4.
set -eo pipefail
[ $# = 1 ] || { echo "Usage: $0 <an4-dir>" >&2; exit 1; }
an4=$(realpath "$1")
. ./path.sh

for pair in train:train test:test_clean; do
  part=${pair%:*} data=data/${pair#*:}
  mkdir -p "$data"
  # an251-fash-b becomes fash-an251, so that utterances sort with their speakers.
  awk -v wav="$an4/wav" '{
    n = split($1, path, "/"); split(path[n], id, "-")
    print id[2] "-" id[1], wav "/" $1 ".wav"
  }' "$an4/etc/an4_$part.fileids" | sort >"$data/wav.scp"
  sed -E 's#</?s> ##g; s/^(.*) \(([^-]+)-([^-]+)-b\)\s*$/\3-\2 \1/' \
    "$an4/etc/an4_$part.transcription" | sort >"$data/text"
  awk '{split($1, id, "-"); print $1, id[1]}' "$data/wav.scp" >"$data/utt2spk"
  utils/utt2spk_to_spk2utt.pl "$data/utt2spk" >"$data/spk2utt"
  utils/validate_data_dir.sh --no-feats "$data"
done

dict=data/local/dict
rm -rf $dict
mkdir -p $dict
{ echo "<UNK> SIL"; sed -E 's/\([0-9]+\)//; s/\s+/ /g' "$an4/etc/an4.dic"; } | sort -u >$dict/lexicon.txt
grep -v -x SIL "$an4/etc/an4.phone" >$dict/nonsilence_phones.txt
echo SIL | tee $dict/optional_silence.txt >$dict/silence_phones.txt
utils/prepare_lang.sh $dict "<UNK>" data/local/lang data/lang

# A loop of the training words, weighted by their counts.
awk '{ends++; for (i = 2; i <= NF; i++) {count[$i]++; words++}}
  END {
    for (word in count) print 0, 0, word, word, -log(count[word] / (words + ends))
    print 0, -log(ends / (words + ends))
  }' data/train/text |
  fstcompile --isymbols=data/lang/words.txt --osymbols=data/lang/words.txt |
  fstarcsort --sort_type=ilabel >data/lang/G.fst
