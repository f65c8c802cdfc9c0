#!/usr/bin/env bash
# Writes models compensated for the noise in <data-dir>: <out-dir>/<speaker>.mdl, or with
# --per global a model directory that steps/decode.sh and steps/align_si.sh take as it is.

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp, e.g. "--exponent 1"
stage=0
nj=4
cmd=run.pl
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1
set -eo pipefail
fail() { echo "$0: error: $*" >&2; exit 1; }

if [ $# != 3 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <model-dir> <data-dir> <out-dir>
 e.g.: $0 --per global exp/tri2b data/test exp/tri2b_noisy
Main options (for others, see the top of the script):
  --method <name>                  # default vts; see kaldi-noisecomp info <model-dir>
  --per speaker|utterance|global   # default speaker
  --noisecomp-opts <options>       # passed on to kaldi-noisecomp
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>  --stage <n>
USAGE
  exit 1
fi
srcdir=$1 data=$2 dir=$3

command -v kaldi-noisecomp >/dev/null || fail "kaldi-noisecomp is not on PATH; add it in path.sh"
for file in "$srcdir/final.mdl" "$srcdir/tree" "$data/feats.scp"; do
  [ -f "$file" ] || fail "no such file $file"
done
[ "$srcdir" -ef "$dir" ] && fail "$dir is the model directory itself; choose another"

mkdir -p "$dir/log"
read -ra options <<<"$noisecomp_opts"
options+=(--method "$method" --per "$per")
[ -n "$mfcc_config" ] && options+=(--mfcc-config "$mfcc_config")
[ -n "$train_data" ] && options+=(--train-data "$train_data")

if [ "$stage" -le 0 ] && [ "$per" = global ]; then
  $cmd "$dir/log/adapt.log" kaldi-noisecomp adapt "${options[@]}" "$srcdir" "$data" "$dir"
  rm -f "$dir/final.alimdl"
  if [ -f "$srcdir/final.alimdl" ]; then  # SAT: that was the first pass's model
    mv "$dir/final.mdl" "$dir/final.alimdl"
    $cmd "$dir/log/adapt_for_fmllr.log" \
      kaldi-noisecomp adapt --for-fmllr true "${options[@]}" "$srcdir" "$data" "$dir"
  fi
  grep -h -o 'done: .*' "$dir/log/adapt.log"
elif [ "$stage" -le 0 ]; then
  sdata=$data/split$nj
  [[ -d $sdata && $data/feats.scp -ot $sdata ]] || split_data.sh "$data" "$nj"
  [ "$method" = data-driven-both ] && options+=(--write-data "$dir/data_parts/JOB")
  $cmd JOB=1:"$nj" "$dir/log/adapt.JOB.log" \
    kaldi-noisecomp adapt "${options[@]}" "$srcdir" "$sdata/JOB" "$dir"
  for n in $(seq "$nj"); do
    grep -h -o 'done: .*' "$dir/log/adapt.$n.log"
    parts+=("$dir/data_parts/$n")
  done
  [ "$method" != data-driven-both ] || utils/combine_data.sh "$dir/data" "${parts[@]}"
fi

if [ "$stage" -le 1 ]; then
  for name in tree phones.txt final.occs final.mat full.mat cmvn_opts delta_opts splice_opts; do
    rm -f "$dir/$name"
    [ ! -f "$srcdir/$name" ] || cp "$srcdir/$name" "$dir/$name"
  done
fi
echo "$0: the adapted models are in $dir"
