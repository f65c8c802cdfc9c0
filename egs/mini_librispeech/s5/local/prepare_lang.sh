#!/usr/bin/env bash
# data/lang and data/lang_test, from CMUdict and a language model. No test transcript goes in.
set -eo pipefail
[ $# = 2 ] || { echo "Usage: $0 <cmudict.dict> <arpa.gz, or ''>" >&2; exit 1; }
cmudict=$1 lm=$2 dict=data/local/dict
rm -rf data/local data/lang data/lang_test
mkdir -p $dict

cut -d' ' -f2- data/train/text >data/local/sentences.txt
if [ -z "$lm" ]; then
  lm=data/local/bigram.arpa.gz
  python3 utils/lang/make_kn_lm.py -ngram-order 2 -text data/local/sentences.txt | gzip >$lm
fi
{ cat data/local/sentences.txt; gunzip -c "$lm" | sed -n '/^\\1-grams:/,/^\\2-grams:/p'; } |
  tr -s ' \t' '\n' | sort -u >data/local/words.txt

{
  echo "<UNK> SPN"
  sed -E 's/ #.*//; s/\([0-9]+\)//; s/([A-Z])[0-2]/\1/g' "$cmudict" | tr '[:lower:]' '[:upper:]' |
    utils/filter_scp.pl data/local/words.txt
} | sort -u >$dict/lexicon.txt
printf 'SIL\nSPN\n' >$dict/silence_phones.txt
echo SIL >$dict/optional_silence.txt
cut -d' ' -f2- $dict/lexicon.txt | tr ' ' '\n' | grep -vx SPN | sort -u >$dict/nonsilence_phones.txt

utils/prepare_lang.sh $dict "<UNK>" data/local/lang data/lang
utils/format_lm.sh data/lang "$lm" $dict/lexicon.txt data/lang_test
