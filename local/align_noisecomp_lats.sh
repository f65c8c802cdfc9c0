#!/usr/bin/env bash
# A drop-in for steps/align_fmllr_lats.sh that also compensates for noise. It makes the lattices of
# the transcripts for chain training. <lat-dir> gets the clean model, and trans.* fit that model.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp align, e.g. "--exponent 1"
scale_opts="--transition-scale=1.0 --self-loop-scale=0.1"
acoustic_scale=0.1
beam=10
retry_beam=-1     # 4, 16 and 64 times the beam; Kaldi's step tries only 40
final_beam=20     # of the lattices, which get no second try
boost_silence=1.0
fmllr_update_type=full
generate_ali_from_lats=false
max_active=7000
stage=0           # 0 makes the graphs, 1 and 2 each fMLLR, 3 the lattices and 4 the alignments
nj=4
cmd=run.pl
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1

if [ $# != 4 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <data-dir> <lang-dir> <model-dir> <lat-dir>
 e.g.: $0 data/train data/lang exp/tri3b exp/tri3b_lats
Main options (for others, see the top of the script):
  --method <name>                         # default vts; see kaldi-noisecomp info <model-dir>
  --generate-ali-from-lats true|false     # also write ali.*.gz; default false
  --noisecomp-opts <options>              # passed on to kaldi-noisecomp
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>  --stage <n>
USAGE
  exit 1
fi
data=$1 lang=$2 srcdir=$3 dir=${4%/}

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup align,likes,estimate \
  method,per,acoustic-scale,boost-silence,max-active,fmllr,mllr,kaldi-graph,review \
  --step-method '"$method"' "$noisecomp_opts") || exit 1
eval "$setup"

need_whole_numbers nj stage
need_programs compile-train-graphs latgen-faster-mapped lattice-best-path
need_files "$data"/{feats.scp,text} "$lang"/{L.fst,phones.txt,oov.int,phones/disambig.int} \
  "$srcdir"/{final.mdl,tree}
[ "$srcdir" -ef "$dir" ] && fail "$dir is the model directory itself; choose another"
[[ " ${align_opts[*]}" == *" --enhance=true"* ]] &&
  fail "transforms of enhanced audio would not fit $data; run enhance_noisecomp.sh first"
[[ $fmllr = false || $mllr = true || $kaldi_graph = false || $review = true ]] &&
  echo "$0: warning: --fmllr, --mllr, --kaldi-graph and --review have no effect in this step" >&2
utils/lang/check_phones_compatible.sh "$lang/phones.txt" "$srcdir/phones.txt" ||
  fail "$lang and $srcdir have different phones"
if [ "$stage" -gt 0 ]; then
  need_files "$dir/num_jobs"
  [ "$nj" -eq "$(cat "$dir/num_jobs")" ] || fail "$dir was not made with --nj $nj"
fi
mkdir -p "$dir/log"
split_into_jobs "$data"
sdata=$data/split$nj
read -ra scales <<<"$scale_opts"
options=(--method "$method" --per "$per" ${mfcc_config:+--mfcc-config "$mfcc_config"}
  ${train_data:+--train-data "$train_data"})

if [ "$stage" -le 0 ]; then
  clear_away "$dir" 'fsts.[0-9]*.gz' num_jobs
  echo "$nj" >"$dir/num_jobs"
  copy_model_files "$srcdir" "$dir" final.mdl final.alimdl
  cp "$lang/phones.txt" "$dir/phones.txt"
  # The decoder adds no transition probabilities, so the graphs have to hold them.
  run_jobs "$dir/log/compile_graphs.JOB.log" -- \
    utils/sym2int.pl --map-oov "$(cat "$lang/oov.int")" -f 2- "$lang/words.txt" "$sdata/JOB/text" \| \
    compile-train-graphs --read-disambig-syms="$lang/phones/disambig.int" "${scales[@]}" \
    "$dir/tree" "$dir/final.mdl" "$lang/L.fst" ark:- "ark:|gzip -c > $dir/fsts.JOB.gz"
fi

[ "$stage" -gt 3 ] || estimate_globally "$srcdir" "$data" "$dir" "${options[@]}" --warp false
options+=("${global_opts[@]}" --boost-silence "$boost_silence")

if [ "$stage" -le 2 ]; then
  step_scratch=$dir/.jobs
  rm -rf "$step_scratch"
  run_jobs "$dir/log/fmllr.JOB.log" -- \
    kaldi-noisecomp align "${options[@]}" "${scales[@]}" --acoustic-scale "$acoustic_scale" \
    --beam "$beam" --retry-beam "$retry_beam" --fmllr-update-type "$fmllr_update_type" \
    "${align_opts[@]}" --fmllr true --kaldi-graph true --exact-words true --textgrids false \
    "$sdata/JOB" "$lang" "$srcdir" "$step_scratch/JOB"
  clear_away "$dir" {,noisecomp_,room_}'trans.[0-9]*'
  for n in $(seq "$nj"); do
    for name in {,noisecomp_,room_}trans; do
      [ ! -f "$step_scratch/$n/$name.1" ] || mv "$step_scratch/$n/$name.1" "$dir/$name.$n"
    done
  done
fi

if [ "$stage" -le 3 ]; then
  need_files "$dir/fsts.1.gz"
  gather_transforms "$dir" "$dir"
  clear_away "$dir" {lat,ali}'.[0-9]*.gz'
  # Words are not determinised, so that every pronunciation and optional pause stays.
  run_jobs "$dir/log/generate_lattices.JOB.log" -- \
    kaldi-noisecomp likes "${options[@]}" "${transform_opts[@]}" "${likes_opts[@]}" \
    --for-aligning true --graph-dir "$lang" "$srcdir" "$sdata/JOB" ark:- \| \
    latgen-faster-mapped --max-active="$max_active" --acoustic-scale="$acoustic_scale" \
    --beam="$final_beam" --lattice-beam="$final_beam" --allow-partial=false \
    --word-determinize=false "$dir/final.mdl" "ark:gunzip -c $dir/fsts.JOB.gz|" ark,s,cs:- \
    "ark:|gzip -c > $dir/lat.JOB.gz"
fi

if [ "$stage" -le 4 ] && $generate_ali_from_lats; then
  clear_away "$dir" 'ali.[0-9]*.gz'
  run_jobs "$dir/log/generate_alignments.JOB.log" -- \
    lattice-best-path --acoustic-scale="$acoustic_scale" "ark:gunzip -c $dir/lat.JOB.gz|" \
    ark:/dev/null "ark:|gzip -c > $dir/ali.JOB.gz"
fi

count_lattices "$data" "$dir"
[ "$lost" -eq 0 ] || echo "$0: warning: $dir/log/lost.txt lists the utterances without a lattice;" \
  "a wider --final-beam may help" >&2
