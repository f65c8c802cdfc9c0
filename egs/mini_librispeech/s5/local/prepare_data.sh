#!/usr/bin/env bash
# A data directory from a part of LibriSpeech, or from its first speakers' first utterances.
set -eo pipefail
[ $# = 2 ] || [ $# = 4 ] ||
  { echo "Usage: $0 <corpus-part> <data-dir> [<speakers> <utterances-each>]" >&2; exit 1; }
corpus=$(realpath -e "$1") dir=$2
rm -rf "$dir"
mkdir -p "$dir"

cat "$corpus"/*/*/*.trans.txt | sort |
  awk -F- -v speakers="${3:-1e9}" -v each="${4:-1e9}" '
    !($1 in count) {seen++}
    ++count[$1] <= each + 0 && seen <= speakers + 0' >"$dir/text"
while read -r key _; do
  IFS=- read -r speaker chapter _ <<<"$key"
  printf '%s flac -cds %q |\n' "$key" "$corpus/$speaker/$chapter/$key.flac"
done <"$dir/text" >"$dir/wav.scp"
# The dash keeps speaker 19 before speaker 198, as their utterances are.
awk '{split($1, part, "-"); print $1, part[1] "-"}' "$dir/text" >"$dir/utt2spk"
utils/utt2spk_to_spk2utt.pl "$dir/utt2spk" >"$dir/spk2utt"
utils/validate_data_dir.sh --no-feats "$dir"
