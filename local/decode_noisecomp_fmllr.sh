#!/usr/bin/env bash
# A drop-in for steps/decode_fmllr.sh, SAT included, that also compensates for noise.
# The first pass goes to <decode-dir>.si. We decode through noisecomp_trans.*, which fit the
# compensated model, or in a room through room_trans.*; trans.* fit the clean model, for Kaldi's
# steps. It needs decode_noisecomp.sh beside it.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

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
silence_weight=-1 # up to 1 for the compensated model, and 0.01 for the clean one
fmllr_update_type=full
max_fmllr_jobs=25
stage=0           # 0 is the first pass, 1 to 3 fMLLR, 4 the lattices and 5 their analysis
nj=4
cmd=run.pl
max_active=7000
beam=13.0
lattice_beam=6.0
acwt=0.083333
scoring_opts=
skip_scoring=false
num_threads=1
parallel_opts=    # ignored, as by steps/decode_fmllr.sh
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1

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

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup best-paths,fmllr,likes,estimate \
  method,per,acwt,beam,max-active,fmllr-passes,silence-weight,fmllr-update-type \
  --step-method '"$method"' "$noisecomp_opts") || exit 1
eval "$setup"

step=$(dirname "$0")/decode_noisecomp.sh
[ -x "$step" ] || step=$(dirname "$(realpath "$0")")/decode_noisecomp.sh
[ -x "$step" ] || fail "copy or link decode_noisecomp.sh beside this script"
need_whole_numbers nj stage
need_programs lattice-best-path
need_files "$graphdir/HCLG.fst" "$graphdir/phones/silence.csl" "$data/feats.scp"
$skip_scoring || [ -x local/score.sh ] || fail "no local/score.sh; pass --skip-scoring true"

mkdir -p "$dir/log"
split_into_jobs "$data"
sdata=$data/split$nj
options=(--method "$method" --per "$per" ${mfcc_config:+--mfcc-config "$mfcc_config"}
  ${train_data:+--train-data "$train_data"})

if [ -z "$si_dir" ] && [ "$stage" -le 0 ]; then
  mkdir -p "$dir.si/log"
  clear_away "$dir.si" 'lat.*.gz' 'wer_*' num_jobs
  echo "$nj" >"$dir.si/num_jobs"
  first=("${options[@]}" ${alignment_model:+--model "$(realpath "$alignment_model")"})
  estimate_globally "$srcdir" "$data" "$dir.si" "${first[@]}"
  run_jobs "$dir.si/log/decode.JOB.log" -- \
    kaldi-noisecomp best-paths "${first[@]}" "${global_opts[@]}" --acwt "$acwt" \
    --beam "$first_beam" --max-active "$first_max_active" "${best_paths_opts[@]}" \
    "$graphdir" "$srcdir" "$sdata/JOB" "ark:|gzip -c > $dir.si/lat.JOB.gz"
  score_lattices "$data" "$graphdir" "$dir.si"
fi
si_dir=${si_dir:-$dir.si}

if [ "$stage" -le 3 ]; then
  need_files "$si_dir/num_jobs" "$si_dir/lat.1.gz"
  [ "$nj" -eq "$(cat "$si_dir/num_jobs")" ] || fail "$si_dir was not made with --nj $nj"
  clear_away "$dir" 'lat.*.gz' 'wer_*' {,noisecomp_,room_}'trans.[0-9]*' num_jobs
  echo "$nj" >"$dir/num_jobs"
  kaldi-noisecomp step-files --record -- "$dir" num_jobs  # now, as the next step replaces it
  options+=(${adapt_model:+--model "$(realpath "$adapt_model")"})
  estimate_globally "$srcdir" "$data" "$dir" "${options[@]}"
  run_jobs "$dir/log/fmllr.JOB.log" --max-jobs-run "$max_fmllr_jobs" -- \
    lattice-best-path --acoustic-scale="$acwt" "ark:gunzip -c $si_dir/lat.JOB.gz|" \
    ark:/dev/null ark:- \| \
    kaldi-noisecomp fmllr "${options[@]}" "${global_opts[@]}" --graph-dir "$graphdir" \
    --acwt "$acwt" --beam "$beam" --max-active "$max_active" --fmllr-passes "${fmllr_passes:-0}" \
    --silence-weight "$silence_weight" --fmllr-update-type "$fmllr_update_type" \
    --write-kaldi-transforms "ark:$dir/trans.JOB" \
    --write-room-transforms "ark:$dir/room_trans.JOB" "${fmllr_opts[@]}" \
    "$srcdir" "$sdata/JOB" ark:- "ark:$dir/noisecomp_trans.JOB"
  find "$dir/" -maxdepth 1 -name 'room_trans.*' -empty -delete
fi

if [ "$stage" -le 4 ]; then
  [ -f "$dir/trans.1" ] || fail "no such file $dir/trans.1; run from --stage 3 or before"
fi
"$step" --stage $((stage <= 4 ? 0 : stage - 4)) --method "$method" --per "$per" \
  --mfcc-config "$mfcc_config" --train-data "$train_data" --noisecomp-opts "$noisecomp_opts" \
  --nj "$nj" --cmd "$cmd" --num-threads "$num_threads" --acwt "$acwt" --beam "$beam" \
  --max-active "$max_active" --lattice-beam "$lattice_beam" --model "$final_model" \
  --transform-dir "$dir" --scoring-opts "$scoring_opts" --skip-scoring "$skip_scoring" \
  "$graphdir" "$data" "$dir"
