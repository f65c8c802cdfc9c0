#!/usr/bin/env bash
# A drop-in for steps/decode_fmllr.sh, SAT included, that also compensates for noise.
# The first pass goes to <decode-dir>.si; fMLLR is estimated against the compensated model.
# It needs decode_noisecomp.sh beside it.

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp, e.g. "--exponent 1"
fmllr_passes=     # times to estimate fMLLR and decode again: 2, or 4 with --method none
first_beam=10.0
first_max_active=2000
alignment_model=  # for the first pass; by default final.alimdl if there is one
adapt_model=      # to estimate fMLLR against; by default final.mdl
final_model=      # for the last pass; by default final.mdl
si_dir=           # an existing first pass
silence_weight=0.01
fmllr_update_type=full
max_fmllr_jobs=25
stage=0           # 0 is the first pass, and n the nth with fMLLR
nj=4
cmd=run.pl
max_active=7000
beam=13.0
lattice_beam=6.0
acwt=0.083333
scoring_opts=
skip_scoring=false
# Accepted as steps/decode_fmllr.sh accepts them; gmm-latgen-map has one thread.
# shellcheck disable=SC2034
num_threads=1 parallel_opts=
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1
set -eo pipefail
fail() { echo "$0: error: $*" >&2; exit 1; }

if [ $# != 3 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <graph-dir> <data-dir> <decode-dir>
 e.g.: $0 --nj 8 exp/tri3b/graph data/test exp/tri3b/decode_test_vts
Main options (for others, see the top of the script):
  --method <name>              # default vts; see kaldi-noisecomp info <model-dir>
  --fmllr-passes <n>           # default 2
  --noisecomp-opts <options>   # passed on to kaldi-noisecomp
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>  --stage <n>
USAGE
  exit 1
fi
graphdir=$1 data=$2 dir=${3%/}
srcdir=$(dirname "$dir")
sdata=$data/split$nj

step=$(dirname "$0")/decode_noisecomp.sh
[ -x "$step" ] || step=$(dirname "$(realpath "$0")")/decode_noisecomp.sh
[ -x "$step" ] || fail "copy or link decode_noisecomp.sh beside this script"
[ "$fmllr_update_type" = full ] || fail "only --fmllr-update-type full is supported"
[ -n "$fmllr_passes" ] || fmllr_passes=$([ "$method" = none ] && echo 4 || echo 2)
[ "$fmllr_passes" -ge 1 ] || fail "--fmllr-passes must be at least 1"
[ -f "$graphdir/phones/silence.csl" ] || fail "no such file $graphdir/phones/silence.csl"

decode() {
  "$step" --method "$method" --per "$per" --mfcc-config "$mfcc_config" --train-data "$train_data" \
    --noisecomp-opts "$noisecomp_opts" --srcdir "$srcdir" --nj "$nj" --cmd "$cmd" --acwt "$acwt" \
    --lattice-beam "$lattice_beam" --scoring-opts "$scoring_opts" "$@"
}

if [ -z "$si_dir" ]; then
  si_dir=$dir.si
  if [ "$stage" -le 0 ]; then
    decode --beam "$first_beam" --max-active "$first_max_active" --model "$alignment_model" \
      --skip-scoring "$skip_scoring" "$graphdir" "$data" "$si_dir"
  fi
fi
[ -f "$si_dir/lat.1.gz" ] || fail "no such file $si_dir/lat.1.gz"
[ "$nj" -eq "$(cat "$si_dir/num_jobs")" ] || fail "$si_dir was not made with --nj $nj"

mkdir -p "$dir/log"
[[ -d $sdata && $data/feats.scp -ot $sdata ]] || split_data.sh "$data" "$nj"
echo "$nj" >"$dir/num_jobs"
read -ra options <<<"$noisecomp_opts"
options+=(--method "$method" --per "$per" --silence-weight "$silence_weight"
  --silence-phones "$(cat "$graphdir/phones/silence.csl")")
[ -n "$adapt_model" ] && options+=(--model "$(realpath "$adapt_model")")
[ -n "$mfcc_config" ] && options+=(--mfcc-config "$mfcc_config")
[ -n "$train_data" ] && options+=(--train-data "$train_data")
if [ "$per" = global ] && [ -f "$si_dir/environments.jsonl" ]; then
  options+=(--environments "$si_dir/environments.jsonl")
fi

for pass in $(seq "$((stage > 1 ? stage : 1))" "$fmllr_passes"); do
  lattices=$si_dir previous=()
  [ "$pass" -gt 1 ] && lattices=$dir previous=(--transforms "ark:$dir/trans.JOB")
  $cmd --max-jobs-run "$max_fmllr_jobs" JOB=1:"$nj" "$dir/log/fmllr_pass$pass.JOB.log" \
    set -o pipefail \; gunzip -c "$lattices/lat.JOB.gz" \| \
    lattice-best-path --acoustic-scale="$acwt" ark:- ark:/dev/null ark:- \| \
    kaldi-noisecomp fmllr "${options[@]}" "${previous[@]}" "$srcdir" "$sdata/JOB" ark:- \
    "ark:$dir/new_trans.JOB" \&\& mv "$dir/new_trans.JOB" "$dir/trans.JOB"
  model=$adapt_model skip=true
  [ "$pass" -eq "$fmllr_passes" ] && model=$final_model skip=$skip_scoring
  decode --beam "$beam" --max-active "$max_active" --model "$model" --transform-dir "$dir" \
    --skip-scoring "$skip" "$graphdir" "$data" "$dir"
done
