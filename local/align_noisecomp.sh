#!/usr/bin/env bash
# A drop-in for steps/align_si.sh, or with --fmllr true for steps/align_fmllr.sh, that also
# compensates for noise. <ali-dir> gets the clean model, and trans.* fit that model.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

# Begin configuration section.
fmllr=false
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp align, e.g. "--exponent 1"
scale_opts="--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"
beam=10
retry_beam=-1     # 4, 16 and 64 times the beam; Kaldi's steps try only 40
careful=false
kaldi_graph=true  # false lets the path skip words and hear untranscribed sound
boost_silence=1.0
fmllr_update_type=full
use_graphs=false  # the graphs are always made from the text, which costs little
stage=0           # 0 to 3 each align, and 4 only analyses
nj=4
cmd=run.pl
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1

if [ $# != 4 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <data-dir> <lang-dir> <model-dir> <ali-dir>
 e.g.: $0 --fmllr true data/train data/lang exp/tri3b exp/tri3b_ali
Main options (for others, see the top of the script):
  --fmllr true|false           # in place of steps/align_fmllr.sh; default false
  --kaldi-graph true|false     # false for imperfect transcripts; default true
  --method <name>              # default vts; see kaldi-noisecomp info <model-dir>
  --noisecomp-opts <options>   # passed on to kaldi-noisecomp align
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>  --stage <n>
USAGE
  exit 1
fi
data=$1 lang=$2 srcdir=$3 dir=${4%/}

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
review=false
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup align,estimate method,per,fmllr,review \
  --step-method '"$method"' "$noisecomp_opts") || exit 1
eval "$setup"

need_whole_numbers nj stage
need_files "$data"/{feats.scp,text} "$lang"/{L.fst,phones.txt} "$srcdir"/{final.mdl,tree}
[ "$srcdir" -ef "$dir" ] && fail "$dir is the model directory itself; choose another"
[[ $fmllr = true && " ${align_opts[*]}" == *" --enhance=true"* ]] &&
  fail "transforms of enhanced audio would not fit $data; run enhance_noisecomp.sh first"
[ "$review" = true ] &&
  echo "$0: warning: --review has no effect in this step, whose jobs each see a part of the data." \
    "For the page, run: kaldi-noisecomp align --review true" \
    "${mfcc_config:+--mfcc-config $mfcc_config }$data $lang $srcdir ${dir}_review" >&2
$use_graphs && echo "$0: warning: making the graphs from the text, not reading $srcdir/fsts.*" >&2
mkdir -p "$dir/log"

if [ "$stage" -le 3 ]; then
  split_into_jobs "$data"
  jobs=$dir/.jobs
  rm -rf "$jobs"
  step_scratch=$jobs
  options=(--method "$method" --per "$per" ${mfcc_config:+--mfcc-config "$mfcc_config"}
    ${train_data:+--train-data "$train_data"})
  likes_opts=("${align_opts[@]}")  # where estimate_globally looks for given environments
  estimate_globally "$srcdir" "$data" "$dir" "${options[@]}" --warp false
  read -ra scales <<<"$scale_opts"
  run_jobs "$dir/log/align.JOB.log" -- \
    kaldi-noisecomp align "${options[@]}" "${global_opts[@]}" "${scales[@]}" --fmllr "$fmllr" \
    --beam "$beam" --retry-beam "$retry_beam" --careful "$careful" \
    --boost-silence "$boost_silence" --fmllr-update-type "$fmllr_update_type" \
    --kaldi-graph "$kaldi_graph" --exact-words true --guess-words false \
    --refine-boundaries false "${align_opts[@]}" --textgrids false \
    "$data/split$nj/JOB" "$lang" "$srcdir" "$jobs/JOB"

  clear_away "$dir" {ali,fsts}'.[0-9]*.gz' {,noisecomp_,room_}'trans.[0-9]*' {words,phones}.ctm \
    {words,phones,lines,differences}.csv utt2fit failed.txt unknown_words.txt num_jobs
  for n in $(seq "$nj"); do
    mv "$jobs/$n/ali.1.gz" "$dir/ali.$n.gz"
    for name in {,noisecomp_,room_}trans; do
      [ ! -f "$jobs/$n/$name.1" ] || mv "$jobs/$n/$name.1" "$dir/$name.$n"
    done
  done
  for name in words.ctm phones.ctm; do
    LC_ALL=C sort -s -k1,1 -k2,2 -k3,3n "$jobs"/*/$name >"$dir/$name"
  done
  for name in {words,phones,lines,differences}.csv; do
    { head -n 1 "$jobs/1/$name"; for n in $(seq "$nj"); do tail -n +2 "$jobs/$n/$name"; done; } \
      >"$dir/$name"
  done
  for name in utt2fit failed.txt; do LC_ALL=C sort "$jobs"/*/$name >"$dir/$name"; done
  awk '{n[$1] += $2} END {for (word in n) print word, n[word]}' "$jobs"/*/unknown_words.txt |
    LC_ALL=C sort -k2,2nr -k1,1 >"$dir/unknown_words.txt"
  copy_model_files "$srcdir" "$dir" final.mdl final.alimdl
  cp "$lang/phones.txt" "$dir/phones.txt"
  echo "$nj" >"$dir/num_jobs"
fi

need_files "$dir"/{utt2fit,failed.txt}
steps/diagnostic/analyze_alignments.sh --cmd "$cmd" "$lang" "$dir" ||
  echo "$0: the alignments' diagnostics failed; going on without them" >&2
echo "$0: done $(wc -l <"$dir/utt2fit") utterances, failed for $(wc -l <"$dir/failed.txt")"
