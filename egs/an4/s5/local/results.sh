#!/usr/bin/env bash
# Prints the WER of every exp/<model>/decode_<system>_on_<set> as one table.
set -eo pipefail
echo "# Word error rates on AN4 (773 words a set) at a language-model weight of 15, from run.sh."
echo "# 'mean' is over the noisy sets."
# local/score.sh writes wer_15, and `kaldi-noisecomp decode` writes wer.
grep -H WER exp/*/decode_*_on_*/wer* | grep -v '\.si/' |
  sed -E 's#^exp/([^/_]+)[^/]*/decode_(.+)_on_([^/]+)/wer[^:]*:%WER ([0-9.]+).*#\1 \2 \3 \4#' |
  awk '!($3 in column) {column[$3]; sets[++n] = $3}
    !(($1, $2) in row) {row[$1, $2]; models[++m] = $1; systems[m] = $2}
    {wer[$1, $2, $3] = $4}
    END {
      printf "%-7s%-19s", "model", "system"
      for (j = 1; j <= n; j++) printf "%11s", sets[j]
      printf "%11s\n", "mean"
      for (i = 1; i <= m; i++) {
        printf "%-7s%-19s", models[i], systems[i]
        total = count = missing = 0
        for (j = 1; j <= n; j++) {
          value = wer[models[i], systems[i], sets[j]]
          printf "%11s", value == "" ? "-" : value
          if (sets[j] != "clean") {total += value; count++; missing += value == ""}
        }
        printf "%11s\n", count && !missing ? sprintf("%.2f", total / count) : "-"
      }
    }'
