#!/usr/bin/env bash
# A drop-in for steps/decode.sh that compensates the model for the noise in <data-dir>.
# The adapted models' likelihoods stream into latgen-faster-mapped.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp, e.g. "--exponent 1"
transform_dir=    # a directory of fMLLR transforms, ours or Kaldi's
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
  "$noisecomp_opts") || exit 1
eval "$setup"

srcdir=${srcdir:-$(dirname "$dir")}
[ -z "$model" ] && [ -n "$iter" ] && model=$srcdir/$iter.mdl
transition_model=${model:-$srcdir/final.mdl}
need_whole_numbers nj stage num_threads
decoder=(latgen-faster-mapped)
[ "$num_threads" -gt 1 ] && decoder=(latgen-faster-mapped-parallel --num-threads="$num_threads")
need_programs "${decoder[0]}" lattice-best-path
need_files "$data/feats.scp" "$data/cmvn.scp" "$transition_model" "$graphdir/HCLG.fst"
if [ -f "$graphdir/num_pdfs" ]; then
  pdfs=$(am-info --print-args=false "$transition_model" | awk '/pdfs/ {print $NF}')
  [ "$(cat "$graphdir/num_pdfs")" -eq "$pdfs" ] || fail "$graphdir is not a graph of $transition_model"
fi
$skip_scoring || [ -x local/score.sh ] || fail "no local/score.sh; pass --skip-scoring true"
mkdir -p "$dir/log"

if [ "$stage" -le 0 ]; then
  split_into_jobs "$data"
  options=(--method "$method" --per "$per" ${model:+--model "$(realpath "$model")"}
    ${mfcc_config:+--mfcc-config "$mfcc_config"} ${train_data:+--train-data "$train_data"})
  estimate_globally "$srcdir" "$data" "$dir" "${options[@]}"
  if [ -n "$transform_dir" ]; then
    need_files "$transform_dir/num_jobs"
    clear_away "$dir" {,preferred_,room_}transforms.ark
    for n in $(seq "$(cat "$transform_dir/num_jobs")"); do
      file=$transform_dir/trans.$n
      [ -f "$file" ] || file=$transform_dir/noisecomp_trans.$n
      [ -f "$file" ] || fail "no such file $transform_dir/trans.$n"
      cat "$file"
    done >"$dir/transforms.ark"
    # Ours are stale if a Kaldi step has run there since. Their fit tells, where file times cannot.
    if [ -f "$transform_dir/noisecomp_trans.1" ]; then
      cat "$transform_dir"/noisecomp_trans.[0-9]* >"$dir/preferred_transforms.ark"
      options+=(--preferred-transforms "ark:$dir/preferred_transforms.ark")
    fi
    if compgen -G "$transform_dir/room_trans.[0-9]*" >/dev/null; then
      cat "$transform_dir"/room_trans.[0-9]* >"$dir/room_transforms.ark"
      options+=(--room-transforms "ark:$dir/room_transforms.ark")
    fi
    options+=(--transforms "ark:$dir/transforms.ark")
  fi
  if [ -f "$dir/trans.1" ] && [ "$(cat "$dir/num_jobs")" != "$nj" ]; then
    fail "$dir holds transforms of $(cat "$dir/num_jobs") jobs; use that --nj, or another directory"
  fi
  clear_away "$dir" 'lat.*.gz' 'wer_*' wer hyp.txt num_jobs
  echo "$nj" >"$dir/num_jobs"
  read -ra search <<<"$decode_extra_opts"
  # A shell pipe, because Kaldi ignores the failure of a pipe inside an rspecifier.
  run_jobs "$dir/log/decode.JOB.log" --num-threads "$num_threads" -- \
    kaldi-noisecomp likes "${options[@]}" "${global_opts[@]}" --graph-dir "$graphdir" \
    --acwt "$acwt" --beam "$beam" --max-active "$max_active" "${likes_opts[@]}" \
    "$srcdir" "$data/split$nj/JOB" ark:- \| \
    "${decoder[@]}" --max-active="$max_active" --beam="$beam" --lattice-beam="$lattice_beam" \
    --acoustic-scale="$acwt" --allow-partial=true --word-symbol-table="$graphdir/words.txt" \
    "${search[@]}" "$transition_model" "$graphdir/HCLG.fst" ark:- "ark:|gzip -c > $dir/lat.JOB.gz"
fi

need_files "$dir/num_jobs"
nj=$(cat "$dir/num_jobs")
if [ "$stage" -le 1 ]; then
  check_lattices "$data" "$dir"
  steps/diagnostic/analyze_lats.sh --cmd "$cmd" ${iter:+--iter "$iter"} "$graphdir" "$dir" ||
    echo "$0: the lattices' diagnostics failed; going on without them" >&2
fi
score_lattices "$data" "$graphdir" "$dir"
