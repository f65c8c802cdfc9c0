#!/usr/bin/env bash
# Trains mono, tri1, tri2b and tri3b on clean AN4 with Kaldi's own steps, then decodes in noise:
# unadapted, with Kaldi's fMLLR, with each method, and with VTS and fMLLR together. At the end it
# makes lattices for chain training and decodes live, each with Kaldi's tools and with ours.
# e.g.: KALDI_ROOT=~/kaldi ./run.sh --an4 ~/an4 --noises ~/noises

# Begin configuration section.
an4=             # a checkout of AN4; downloaded if empty
noises=          # a folder of noise recordings (wav, flac or ogg); downloaded if empty
an4_url=https://github.com/cmusphinx/an4
noise_url=https://github.com/rafaelmardojai/blanket
snrs="20 10 5"   # noisy sets to make
decode_snrs=10   # and those to decode here; conf/compare.yaml uses them all
methods="pmc-logadd pmc-lognormal pmc-integration pmc-sampled fast-pmc jacobian alpha-jacobian
  dynamic-jacobian lagrange shrink data-driven data-driven-both"  # beside vts, on tri1
method_sets=     # the sets to try those on, such as "clean rain_10"; by default the first noisy one
stage=0
nj=2
# End configuration section.

set -eo pipefail
# shellcheck source=egs/an4/s5/cmd.sh
. ./cmd.sh
. ./path.sh
for name in steps utils; do [ -e $name ] || ln -sfn "$KALDI_ROOT/egs/wsj/s5/$name" $name; done
. utils/parse_options.sh
command -v kaldi-noisecomp >/dev/null || { echo "$0: kaldi-noisecomp is not on PATH; install it" >&2; exit 1; }

if [ -z "$an4" ]; then
  an4=downloads/an4
  [ -d $an4 ] || git clone --depth 1 "$an4_url" $an4
fi
if [ -z "$noises" ]; then  # docs/results.md credits the people who recorded these
  noises=downloads/noises
  [ -d downloads/blanket ] || git clone --depth 1 --no-checkout "$noise_url" downloads/blanket
  mkdir -p $noises
  for pair in cafe:coffee-shop street:city rail:train rain:rain; do
    git -C downloads/blanket show "HEAD:data/resources/sounds/${pair#*:}.ogg" >"$noises/${pair%:*}.ogg"
  done
fi
shopt -s nullglob
recordings=("$noises"/*.{wav,flac,ogg})
shopt -u nullglob
[ ${#recordings[@]} -gt 0 ] || { echo "$0: no wav, flac or ogg file in $noises" >&2; exit 1; }
name_of() { basename "${1%.*}" | tr -c 'A-Za-z0-9\n' -; }

if [ $stage -le 0 ]; then
  local/prepare_data.sh "$an4"
fi

if [ $stage -le 1 ]; then
  made=(train test_clean)
  for recording in "${recordings[@]}"; do
    for snr in $snrs; do
      made+=("test_$(name_of "$recording")_$snr")
      kaldi-noisecomp add-noise --noise "$recording" --snr "$snr" data/test_clean "data/${made[-1]}"
    done
  done
  for name in "${made[@]}"; do
    steps/make_mfcc.sh --nj $nj --cmd "$train_cmd" "data/$name" "exp/make_mfcc/$name" mfcc
    steps/compute_cmvn_stats.sh "data/$name" "exp/make_mfcc/$name" mfcc
  done
fi

if [ $stage -le 2 ]; then
  align() { steps/align_si.sh --nj $nj --cmd "$train_cmd" data/train data/lang "exp/$1" "exp/$1_ali"; }
  steps/train_mono.sh --nj $nj --cmd "$train_cmd" data/train data/lang exp/mono
  align mono
  steps/train_deltas.sh --cmd "$train_cmd" 450 4000 data/train data/lang exp/mono_ali exp/tri1
  align tri1
  steps/train_lda_mllt.sh --cmd "$train_cmd" --splice-opts "--left-context=3 --right-context=3" \
    450 4000 data/train data/lang exp/tri1_ali exp/tri2b
  align tri2b
  steps/train_sat.sh --cmd "$train_cmd" 450 4000 data/train data/lang exp/tri2b_ali exp/tri3b
  for model in tri1 tri2b tri3b; do
    utils/mkgraph.sh data/lang exp/$model exp/$model/graph
  done
fi

sets=(clean)
for recording in "${recordings[@]}"; do
  for snr in $decode_snrs; do sets+=("$(name_of "$recording")_$snr"); done
done
all_sets=("${sets[@]}")

# decode <model> <system> <step> [options]: every set, into exp/<model>/decode_<system>_on_<set>
decode() {
  local model=$1 system=$2 name
  shift 2
  for name in "${sets[@]}"; do
    "$@" --nj $nj --cmd "$decode_cmd" --acwt 0.066667 \
      "exp/$model/graph" "data/test_$name" "exp/$model/decode_${system}_on_$name"
  done
}

if [ $stage -le 3 ]; then
  decode tri1 unadapted steps/decode.sh
  decode tri2b unadapted steps/decode.sh
  decode tri3b unadapted steps/decode.sh --model exp/tri3b/final.alimdl
  for model in tri1 tri2b tri3b; do
    decode $model kaldi-fmllr steps/decode_fmllr.sh
    decode $model vts local/decode_noisecomp.sh
    decode $model vts+fmllr local/decode_noisecomp_fmllr.sh
  done
fi

if [ $stage -le 4 ]; then
  read -ra sets <<<"${method_sets:-${all_sets[1]}}"
  for method in $methods; do
    decode tri1 "$method" local/decode_noisecomp.sh --method "$method" --train-data data/train
  done
fi

if [ $stage -le 5 ]; then  # Kaldi's programs alone, on written models; and a rescoring
  read -ra sets <<<"${method_sets:-${all_sets[1]}}"
  for name in "${sets[@]}"; do
    local/adapt_noisecomp.sh --nj $nj --cmd "$decode_cmd" exp/tri1 "data/test_$name" "exp/tri1_$name"
    common=(--nj "$nj" --cmd "$decode_cmd" --acwt 0.066667 exp/tri1/graph "data/test_$name")
    local/decode_noisecomp.sh --adapted-dir "exp/tri1_$name" "${common[@]}" \
      "exp/tri1/decode_vts-written_on_$name"
    local/decode_noisecomp.sh --rescore-dir "exp/tri1/decode_vts_on_$name" "${common[@]}" \
      "exp/tri1/decode_vts-rescored_on_$name"
  done
  for name in "${all_sets[@]}"; do
    steps/decode.sh --transform-dir "exp/tri1/decode_vts+fmllr_on_$name" --nj $nj --cmd "$decode_cmd" \
      --acwt 0.066667 exp/tri1/graph "data/test_$name" "exp/tri1/decode_only-our-trans_on_$name"
  done
fi

if [ $stage -le 6 ]; then  # the lattices that chain training starts from
  for name in "${all_sets[@]}"; do
    where=(--nj "$nj" --cmd "$train_cmd" --generate-ali-from-lats true "data/test_$name" data/lang exp/tri3b)
    steps/align_fmllr_lats.sh "${where[@]}" "exp/tri3b_lats_kaldi_on_$name"
    local/align_noisecomp_lats.sh "${where[@]}" "exp/tri3b_lats_vts_on_$name"
  done
fi

if [ $stage -le 7 ]; then  # a live stream for each speaker
  steps/online/prepare_online_decoding.sh --cmd "$train_cmd" data/train data/lang exp/tri2b exp/tri2b_online
  search=(--nj "$nj" --acwt 0.066667 --beam 16)
  for name in "${all_sets[@]}"; do
    steps/online/decode.sh "${search[@]}" --cmd "$decode_cmd" \
      exp/tri2b/graph "data/test_$name" "exp/tri2b_online/decode_kaldi-live_on_$name"
    kaldi-noisecomp decode --live true "${search[@]}" \
      exp/tri2b/graph "data/test_$name" "exp/tri2b/decode_vts-live_on_$name"
  done
fi

{ local/results.sh; local/lattice_results.sh; } | tee RESULTS
