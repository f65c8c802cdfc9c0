#!/usr/bin/env bash
# Scores at one language-model weight. Choosing the best on the test set would flatter everyone.
cmd=run.pl
lmwt=15
. ./path.sh
. parse_options.sh || exit 1
set -eo pipefail
[ $# = 3 ] || { echo "Usage: $0 [--lmwt <n>] <data-dir> <graph-dir> <decode-dir>" >&2; exit 1; }
data=$1 graph=$2 dir=$3

$cmd "$dir/log/score.log" set -o pipefail \; \
  lattice-best-path --lm-scale="$lmwt" "ark:gunzip -c $dir/lat.*.gz|" ark,t:- \| \
  utils/int2sym.pl -f 2- "$graph/words.txt" \| \
  compute-wer --text --mode=all "ark:$data/text" ark:- \> "$dir/wer_$lmwt"
