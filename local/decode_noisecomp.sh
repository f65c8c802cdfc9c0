#!/usr/bin/env bash
# A drop-in for steps/decode.sh that compensates the model for the noise in <data-dir>.
# The adapted models' likelihoods stream into latgen-faster-mapped. With --adapted-dir, models that
# were written before go to gmm-latgen-faster. With --rescore-dir, existing lattices get new scores.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp, e.g. "--exponent 1"
transform_dir=    # a directory of fMLLR transforms, ours or Kaldi's
adapted_dir=      # decode with the models that adapt wrote there, by Kaldi's programs alone
rescore_dir=      # rescore the lattices of this decode directory, in place of a new search
iter=             # decode with $iter.mdl
model=            # or with this model
srcdir=           # the model directory; by default the parent of <decode-dir>
stage=0           # 0 makes lattices, 1 checks and analyses them, and then comes scoring
nj=4
cmd=run.pl
max_active=7000
beam=13.0
lattice_beam=6.0
acwt=0.083333
decode_extra_opts=
scoring_opts=
skip_scoring=false
num_threads=1
parallel_opts=    # ignored, as by steps/decode.sh
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1

if [ $# != 3 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <graph-dir> <data-dir> <decode-dir>
 e.g.: $0 --nj 8 exp/tri2b/graph data/test exp/tri2b/decode_test_vts
Main options (for others, see the top of the script):
  --method <name>                  # default vts; see kaldi-noisecomp info <model-dir>
  --per speaker|utterance|global   # default speaker
  --adapted-dir <dir>              # decode with the models of adapt_noisecomp.sh
  --rescore-dir <decode-dir>       # rescore its lattices, and keep the compensation
  --noisecomp-opts <options>       # passed on to kaldi-noisecomp
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>  --stage <n>
USAGE
  exit 1
fi
graphdir=$1 data=$2 dir=$3

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup likes,estimate method,per,acwt,beam,max-active \
  --step-method '"$method"' "$noisecomp_opts") || exit 1
eval "$setup"

srcdir=${srcdir:-$(dirname "$dir")}
[ -z "$model" ] && [ -n "$iter" ] && model=$srcdir/$iter.mdl
transition_model=${model:-$srcdir/final.mdl}
[[ ! -f $transition_model && -n $(compgen -G "$srcdir/*.mdl") && -z $model ]] &&
  adapted_dir=${adapted_dir:-$srcdir}
need_whole_numbers nj stage num_threads
decoder=(latgen-faster-mapped)
if [ -n "$adapted_dir" ]; then
  [ -z "$model$rescore_dir" ] || fail "--adapted-dir excludes --model, --iter and --rescore-dir"
  [[ $method/$per = vts/speaker && -z $train_data${likes_opts[*]} ]] ||
    echo "$0: warning: $adapted_dir is adapted already, so options for adapting have no effect" >&2
  transition_model=$(find "$adapted_dir/" -maxdepth 1 -name '*.mdl' -print -quit 2>/dev/null) || true
  [ -n "$transition_model" ] || fail "$adapted_dir has no .mdl files; run adapt_noisecomp.sh"
  [[ -f $srcdir/tree || -f $srcdir/cmvn_opts || ! $srcdir -ef $adapted_dir ]] ||
    fail "$srcdir does not say how the features are made; give the clean model's as --srcdir"
  [[ ! -f $adapted_dir/data/feats.scp || $data -ef $adapted_dir/data ]] ||
    fail "these models read the changed features; give $adapted_dir/data as the data directory"
  decoder=(gmm-latgen-faster)
fi
[ "$num_threads" -gt 1 ] && decoder=("${decoder[0]}-parallel" --num-threads="$num_threads")
need_programs "${decoder[0]}" lattice-best-path
need_files "$data/feats.scp" "$data/cmvn.scp" "$transition_model" "$graphdir/HCLG.fst"
if [ -n "$rescore_dir" ]; then
  need_files "$rescore_dir"/{num_jobs,lat.1.gz}
  [ "$rescore_dir" -ef "$dir" ] && fail "$dir holds the lattices to rescore; choose another"
  nj=$(cat "$rescore_dir/num_jobs")
  [[ -z $transform_dir && -f $rescore_dir/trans.1 ]] && transform_dir=$rescore_dir
fi
if [ -f "$graphdir/num_pdfs" ]; then
  pdfs=$(am-info --print-args=false - <"$transition_model" | awk '/pdfs/ {print $NF}')
  [ "$(cat "$graphdir/num_pdfs")" -eq "$pdfs" ] || fail "$graphdir is not a graph of $transition_model"
fi
$skip_scoring || [ -x local/score.sh ] || fail "no local/score.sh; pass --skip-scoring true"
mkdir -p "$dir/log"

decode_with_adapted_models() {
  local transforms=none
  if [ -n "$transform_dir" ]; then
    transforms=$dir/preferred_transforms.ark
    [ -f "$transforms" ] || fail "$transform_dir has no noisecomp_trans.1, which would fit" \
      "the models of adapt --for-fmllr; run decode_noisecomp_fmllr.sh"
  fi
  { declare -f decode_planned; echo 'decode_planned "$@"'; } >"$step_scratch/decode.sh"
  run_jobs "$dir/log/decode.JOB.log" --num-threads "$num_threads" -- \
    bash -e -o pipefail "$step_scratch/decode.sh" "$step_scratch/JOB" "$data/split$nj/JOB" \
    "$srcdir" "$transforms" "${decoder[@]}" "$graphdir/HCLG.fst" \| gzip -c \> "$dir/lat.JOB.gz"
}

# with_likelihoods <command>: stream the compensated scores into a program of Kaldi's.
with_likelihoods() {
  local options=(--method "$method" --per "$per" ${model:+--model "$(realpath "$model")"}
    ${mfcc_config:+--mfcc-config "$mfcc_config"} ${train_data:+--train-data "$train_data"})
  estimate_globally "$srcdir" "$data" "$dir" "${options[@]}"
  # A shell pipe, because Kaldi ignores the failure of a pipe inside an rspecifier.
  run_jobs "$dir/log/decode.JOB.log" --num-threads "$num_threads" -- \
    kaldi-noisecomp likes "${options[@]}" "${transform_opts[@]}" "${global_opts[@]}" \
    --graph-dir "$graphdir" --acwt "$acwt" --beam "$beam" --max-active "$max_active" \
    "${likes_opts[@]}" "$srcdir" "$data/split$nj/JOB" ark:- \| "$@" "ark:|gzip -c > $dir/lat.JOB.gz"
}

if [ "$stage" -le 0 ]; then
  split_into_jobs "$data"
  if [ -n "$adapted_dir" ]; then
    step_scratch=$(mktemp -d "$dir/.plan-XXXXXX")
    for n in $(seq "$nj"); do plan_models "$adapted_dir" "$data/split$nj/$n" "$step_scratch/$n"; done
  fi
  transform_opts=()
  [ -z "$transform_dir" ] || gather_transforms "$transform_dir" "$dir"
  if [ -f "$dir/trans.1" ] && [ "$(cat "$dir/num_jobs")" != "$nj" ]; then
    fail "$dir holds transforms of $(cat "$dir/num_jobs") jobs; use that --nj, or another directory"
  fi
  clear_away "$dir" 'lat.*.gz' 'wer_*' wer hyp.txt num_jobs
  echo "$nj" >"$dir/num_jobs"
  read -ra search <<<"$decode_extra_opts"
  decoder+=(--max-active="$max_active" --beam="$beam" --lattice-beam="$lattice_beam"
    --acoustic-scale="$acwt" --allow-partial=true --word-symbol-table="$graphdir/words.txt"
    "${search[@]}")
  if [ -n "$adapted_dir" ]; then
    decode_with_adapted_models
  elif [ -n "$rescore_dir" ]; then
    with_likelihoods lattice-rescore-mapped "$transition_model" \
      "ark:gunzip -c $rescore_dir/lat.JOB.gz|" ark,s,cs:-
  else
    with_likelihoods "${decoder[@]}" "$transition_model" "$graphdir/HCLG.fst" ark:-
  fi
fi

need_files "$dir/num_jobs"
nj=$(cat "$dir/num_jobs")
if [ "$stage" -le 1 ]; then
  check_lattices "$data" "$dir"
  steps/diagnostic/analyze_lats.sh --cmd "$cmd" ${iter:+--iter "$iter"} "$graphdir" "$dir" ||
    echo "$0: the lattices' diagnostics failed; going on without them" >&2
fi
score_lattices "$data" "$graphdir" "$dir"
