#!/usr/bin/env bash
# A drop-in for steps/decode.sh that compensates the model for the noise in <data-dir>.
# Adapted models stream into gmm-latgen-map. The methods that are no fixed model on the usual
# features (shrink, data-driven-both) stream likelihoods into latgen-faster-mapped.

# Begin configuration section.
method=vts
per=speaker       # speaker, utterance or global
mfcc_config=      # by default <data-dir>/conf/mfcc.conf, then conf/mfcc.conf
train_data=       # for the data-driven methods
noisecomp_opts=   # further options of kaldi-noisecomp, e.g. "--exponent 1"
transform_dir=    # a directory of fMLLR transforms
iter=             # decode with $iter.mdl
model=            # or with this model
srcdir=           # the model directory; by default the parent of <decode-dir>
stage=0
nj=4
cmd=run.pl
max_active=7000
beam=13.0
lattice_beam=6.0
acwt=0.083333
decode_extra_opts=
scoring_opts=
skip_scoring=false
# Accepted as steps/decode.sh accepts them; gmm-latgen-map has one thread.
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
srcdir=${srcdir:-$(dirname "$dir")}
sdata=$data/split$nj
[ -z "$model" ] && [ -n "$iter" ] && model=$srcdir/$iter.mdl
transition_model=${model:-$srcdir/final.mdl}

for program in kaldi-noisecomp gmm-latgen-map; do
  command -v $program >/dev/null || fail "$program is not on PATH; add it in path.sh"
done
for file in "$data/feats.scp" "$data/cmvn.scp" "$transition_model" "$graphdir/HCLG.fst"; do
  [ -f "$file" ] || fail "no such file $file"
done
if [ -f "$graphdir/num_pdfs" ]; then
  pdfs=$(am-info --print-args=false "$transition_model" | awk '/pdfs/ {print $NF}')
  [ "$(cat "$graphdir/num_pdfs")" -eq "$pdfs" ] || fail "$graphdir is not a graph of $transition_model"
fi
$skip_scoring || [ -x local/score.sh ] || fail "no local/score.sh; pass --skip-scoring true"

mkdir -p "$dir/log"
[[ -d $sdata && $data/feats.scp -ot $sdata ]] || split_data.sh "$data" "$nj"
echo "$nj" >"$dir/num_jobs"

shared=(--per "$per")
[ -n "$model" ] && shared+=(--model "$(realpath "$model")")
[ -n "$mfcc_config" ] && shared+=(--mfcc-config "$mfcc_config")
[ -n "$train_data" ] && shared+=(--train-data "$train_data")
read -ra extra <<<"$noisecomp_opts"
options=(--method "$method" --track-noise true "${shared[@]}" "${extra[@]}")

feats="ark,s,cs:apply-cmvn $(cat "$srcdir/cmvn_opts" 2>/dev/null || true)"
feats+=" --utt2spk=ark:$sdata/JOB/utt2spk scp:$sdata/JOB/cmvn.scp scp:$sdata/JOB/feats.scp ark:- |"
if [ -f "$srcdir/final.mat" ]; then
  feats+=" splice-feats $(cat "$srcdir/splice_opts" 2>/dev/null || true) ark:- ark:- |"
  feats+=" transform-feats $srcdir/final.mat ark:- ark:- |"
else
  feats+=" add-deltas $(cat "$srcdir/delta_opts" 2>/dev/null || true) ark:- ark:- |"
fi
transforms=
if [ -n "$transform_dir" ]; then
  [ -s "$transform_dir/num_jobs" ] || fail "no such file $transform_dir/num_jobs"
  for n in $(seq "$(cat "$transform_dir/num_jobs")"); do
    cat "$transform_dir/trans.$n"
  done >"$dir/transforms.ark"
  transforms=ark:$dir/transforms.ark
  feats+=" transform-feats --utt2spk=ark:$sdata/JOB/utt2spk $transforms ark:- ark:- |"
fi

if [ "$stage" -le 0 ]; then
  rm -f "$dir"/lat.*.gz "$dir"/wer_*
  if [ "$per" = global ]; then  # each job alone would see only its share of the data
    $cmd "$dir/log/estimate.log" kaldi-noisecomp estimate --method "$method" "${shared[@]}" \
      "${extra[@]}" "$srcdir" "$data" "$dir/environments.jsonl"
    options+=(--environments "$dir/environments.jsonl")
  fi
  read -ra search <<<"$decode_extra_opts"
  search=(--max-active="$max_active" --beam="$beam" --lattice-beam="$lattice_beam"
    --acoustic-scale="$acwt" --allow-partial=true --word-symbol-table="$graphdir/words.txt"
    "${search[@]}")
  # Models are keyed by utterance, except the one global model.
  if [ "$per" = global ]; then
    awk '{print $1, "global"}' "$data/utt2spk" >"$dir/utt2global"
    keys=(--utt2spk="ark:$dir/utt2global")
  fi
  case $method in
    shrink | data-driven-both)
      source=(likes ${transforms:+--transforms "$transforms"})
      decoder=(latgen-faster-mapped "${search[@]}" "$transition_model" "$graphdir/HCLG.fst" ark:-) ;;
    *)
      source=(adapt ${transforms:+--for-fmllr true})
      decoder=(gmm-latgen-map "${search[@]}" "${keys[@]}" "$transition_model" "ark,s,cs:-"
        "$graphdir/HCLG.fst" "$feats") ;;
  esac
  # A shell pipe, because Kaldi ignores the failure of a pipe inside an rspecifier.
  $cmd JOB=1:"$nj" "$dir/log/decode.JOB.log" set -o pipefail \; \
    kaldi-noisecomp "${source[@]}" "${options[@]}" "$srcdir" "$sdata/JOB" ark:- \| \
    "${decoder[@]}" "ark:|gzip -c > $dir/lat.JOB.gz" ||
    fail "decoding failed: $(grep -h -m1 -E 'error: |^ERROR' "$dir"/log/decode.*.log | head -1)"
fi

if [ "$stage" -le 1 ]; then
  # The decoders only warn of an utterance without a model or features, so count what came out.
  $cmd JOB=1:"$nj" "$dir/log/check.JOB.log" \
    lattice-best-path "ark:gunzip -c $dir/lat.JOB.gz|" "ark,t:$dir/log/decoded.JOB.txt" || true
  for n in $(seq "$nj"); do cat "$dir/log/decoded.$n.txt" || true; done |
    awk 'FILENAME == "-" {done[$1]; next} !($1 in done) {print $1}' - "$data/feats.scp" \
      >"$dir/log/lost.txt"
  rm -f "$dir"/log/decoded.*.txt
  lost=$(wc -l <"$dir/log/lost.txt")
  echo "$0: done $(($(wc -l <"$data/feats.scp") - lost)) utterances, failed for $lost"
  [ "$lost" -eq 0 ] || fail "$lost utterances have no lattice; see $dir/log/lost.txt and decode.*.log"
  grep -h 'kaldi-noisecomp: warning' "$dir"/log/decode.*.log | sort -u | head -10 >&2 || true
fi

if ! $skip_scoring; then
  # shellcheck disable=SC2086
  local/score.sh --cmd "$cmd" $scoring_opts "$data" "$graphdir" "$dir" || fail "scoring failed"
fi
