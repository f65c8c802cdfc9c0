#!/usr/bin/env bash
# Prints how far the best path of every exp/tri3b_lats_<system>_on_<set> is from that of Kaldi's
# lattices of the clean audio. A frame of an utterance without a lattice counts as wrong.
set -eo pipefail
. ./path.sh

phones() {  # each frame's phone, without its place in the word
  ali-to-phones --per-frame=true "$1/final.mdl" "ark:gunzip -c $1/ali.*.gz|" ark,t:- 2>/dev/null |
    utils/int2sym.pl -f 2- data/lang/phones.txt | sed -E 's/_[BEIS]( |$)/ /g'
}

echo
echo "# Frames of tri3b's training lattices whose best phone is not that of the clean audio, in %."
for dir in exp/tri3b_lats_*_on_*; do
  name=${dir#exp/tri3b_lats_}
  awk -v row="${name%%_on_*}" -v set="${name#*_on_}" '
    NR == FNR {clean[$1] = $0; frames += NF - 1; next}
    {split(clean[$1], right); for (i = 2; i <= NF; i++) same += $i == right[i]}
    END {printf "%-7s%-12s%6.2f\n", row, set, 100 - 100 * same / frames}' \
    <(phones exp/tri3b_lats_kaldi_on_clean) <(phones "$dir")
done
