#!/usr/bin/env bash
# Writes models compensated for the noise in <data-dir>: <out-dir>/<speaker>.mdl, or with
# --per global a model directory that steps/decode.sh and steps/align_si.sh take as it is.
# decode_noisecomp.sh --adapted-dir decodes with either.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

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
srcdir=$1 data=$2 dir=$3 write_data=$3/data

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup adapt method,per,write-data \
  --step-method '"$method"' "$noisecomp_opts") || exit 1
eval "$setup"

need_whole_numbers nj stage
need_files "$srcdir/final.mdl" "$srcdir/tree" "$data/feats.scp"
[ "$srcdir" -ef "$dir" ] && fail "$dir is the model directory itself; choose another"

mkdir -p "$dir/log"
options=(--method "$method" --per "$per" ${mfcc_config:+--mfcc-config "$mfcc_config"}
  ${train_data:+--train-data "$train_data"} "${adapt_opts[@]}")

[ "$stage" -gt 0 ] || clear_away "$dir" "${model_files[@]}"
if [ "$stage" -le 0 ] && [ "$per" = global ]; then
  clear_away "$dir" final.alimdl
  $changes_features && options+=(--write-data "$write_data")
  run_jobs "$dir/log/adapt.log" -- kaldi-noisecomp adapt "${options[@]}" "$srcdir" "$data" "$dir"
  if [[ -f $srcdir/final.alimdl || -f $srcdir/final.oalimdl ]]; then  # SAT: that was the first pass's model
    cp "$dir/final.mdl" "$dir/final.alimdl"
    run_jobs "$dir/log/adapt_for_fmllr.log" -- \
      kaldi-noisecomp adapt "${options[@]}" --for-fmllr true "$srcdir" "$data" "$dir"
  fi
  grep -o 'done: .*' "$dir/log/adapt.log" || true
elif [ "$stage" -le 0 ]; then
  split_into_jobs "$data"
  $changes_features && options+=(--write-data "$dir/data_parts/JOB")
  run_jobs "$dir/log/adapt.JOB.log" -- \
    kaldi-noisecomp adapt "${options[@]}" "$srcdir" "$data/split$nj/JOB" "$dir"
  show_totals "$dir/log/adapt.JOB.log"
  if $changes_features; then
    for n in $(seq "$nj"); do parts+=("$dir/data_parts/$n"); done
    step_scratch=$dir/.combined  # as combine_data.sh deletes the directory that it is to write
    utils/combine_data.sh "$step_scratch" "${parts[@]}"
    mkdir -p "$write_data"
    clear_away "$write_data" '[!.]*'
    cp "$step_scratch"/* "$write_data"
  fi
fi

if [ "$stage" -le 1 ]; then
  copy_model_files "$srcdir" "$dir"
fi
echo "$0: the adapted models are in $dir"
