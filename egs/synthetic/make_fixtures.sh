#!/usr/bin/env bash
# Makes tests/fixtures with Kaldi's own programs, in the directory where run.sh has worked.
set -eo pipefail
[ $# = 1 ] || { echo "Usage: $0 <work-dir>" >&2; exit 1; }
out=$(cd "$(dirname "$0")/../.." && pwd)/tests/fixtures
cd "$1"
. ./path.sh
short=(--num-iters 12 --max-iter-inc 8 --realign-iters "4 8")

steps/train_lda_mllt.sh "${short[@]}" --mllt-iters "2 5" --dim 24 \
  --splice-opts "--left-context=2 --right-context=2" 100 250 data/train data/lang exp/tri1 exp/tri2
steps/train_sat.sh "${short[@]}" --fmllr-iters "2 5" 100 250 data/train data/lang exp/tri2 exp/sat
utils/mkgraph.sh data/lang exp/sat exp/sat/graph
utils/subset_data_dir.sh --per-spk data/train 3 data/few
kaldi-noisecomp add-noise --noise pink --snr 3 data/test data/noisy
utils/subset_data_dir.sh --first data/noisy 36 data/two_speakers

rm -rf "$out"/{formats,sat,train,noisy}  # released/ is what the first release wrote
mkdir -p "$out"/{formats,sat/graph/phones,train,noisy}
cp -L exp/sat/{final.{mdl,alimdl,mat,occs},full.mat,cmvn_opts,splice_opts,phones.txt,tree} "$out/sat"
cp exp/sat/graph/{HCLG.fst,words.txt,num_pdfs} "$out/sat/graph"
cp exp/sat/graph/phones/silence.csl "$out/sat/graph/phones"

# Two data directories, with scp paths relative to tests/fixtures.
cp data/few/{utt2spk,text} "$out/train"
cp data/two_speakers/{utt2spk,spk2utt,text} "$out/noisy"
copy-feats scp:data/few/feats.scp ark:few.ark
compute-mfcc-feats --config=conf/mfcc.conf scp:data/two_speakers/wav.scp ark:noisy.ark
for model in tri1 sat; do
  gunzip -c exp/$model/ali.*.gz | copy-int-vector ark:- ark,t:- | utils/filter_scp.pl data/few/utt2spk |
    copy-int-vector ark:- "ark:|gzip -n >$out/train/ali_$model.gz"
done
work=$PWD
demo=$work/exp/tri1
cd "$out"
copy-feats --compress "ark:$work/few.ark" ark,scp:train/feats.ark,train/feats.scp
copy-feats --compress "ark:$work/noisy.ark" ark,scp:noisy/feats.ark,noisy/feats.scp
compute-cmvn-stats --spk2utt=ark:noisy/spk2utt scp:noisy/feats.scp ark,scp:noisy/cmvn.ark,noisy/cmvn.scp

# Kaldi's answers for the first speaker of noisy/, under the demo's model.
inputs="ark:head -18 noisy/feats.scp | apply-cmvn --utt2spk=ark:noisy/utt2spk scp:noisy/cmvn.scp scp:- ark:- | add-deltas ark:- ark:- |"
gmm-latgen-faster --acoustic-scale=0.083333 --beam=13 "$demo/final.mdl" "$demo/graph/HCLG.fst" \
  "$inputs" ark:/dev/null "ark,t:|$work/utils/int2sym.pl -f 2- $demo/graph/words.txt >noisy/kaldi_hyp.txt" \
  "ark:|gzip -n >noisy/kaldi_ali.gz"
ali-to-post "ark:gunzip -c noisy/kaldi_ali.gz|" ark:- |
  gmm-est-fmllr --spk2utt="ark:head -1 noisy/spk2utt|" "$demo/final.mdl" "$inputs" ark:- ark:noisy/kaldi_fmllr.ark
compute-wer --text --mode=present ark:noisy/text ark:noisy/kaldi_hyp.txt >noisy/kaldi_wer

cd formats
sox "$work/data/test/wav/rms-00.wav" speech.wav trim 0.3 0.3
sox -D speech.wav -r 16000 speech_16000.wav trim 0 0.1
sox -D speech.wav -r 44100 speech_44100.wav trim 0 0.1
# features <name> <mfcc|fbank> <wav> <options>
features() {
  printf -- '%s\n' --dither=0 "${@:4}" >"$1.conf"
  "compute-$2-feats" --config="$1.conf" "scp:echo a $3|" "ark:$1.ark"
}
narrow=--sample-frequency=8000
features mfcc mfcc speech.wav $narrow --use-energy=false
features mfcc_energy mfcc speech.wav $narrow
features mfcc_htk mfcc speech.wav $narrow --use-energy=false --htk-compat=true
features mfcc_htk_energy mfcc speech.wav $narrow --htk-compat=true
features mfcc_unliftered mfcc speech.wav $narrow --use-energy=false --cepstral-lifter=0 --num-ceps=23
features mfcc_13_bins mfcc speech.wav $narrow --use-energy=false --num-mel-bins=13 --snip-edges=false
features mfcc_hires mfcc speech_16000.wav --use-energy=false --num-mel-bins=40 --num-ceps=40 --high-freq=-400
features mfcc_44100 mfcc speech_44100.wav --sample-frequency=44100 --window-type=hamming
features mfcc_upsampled mfcc speech.wav --use-energy=false --allow-upsample=true
features mfcc_downsampled mfcc speech_44100.wav $narrow --allow-downsample=true
features mfcc_warped mfcc speech.wav $narrow --htk-compat=true --vtln-warp=0.88
features fbank_warped fbank speech.wav $narrow --use-power=false --vtln-warp=1.1 --vtln-high=-600
features fbank fbank speech.wav $narrow
features fbank_energy fbank speech.wav $narrow --use-energy=true
features fbank_htk_magnitude fbank speech.wav $narrow --use-energy=true --htk-compat=true --use-power=false

copy-feats ark:mfcc.ark ark,t:text.ark
for pair in cm:2 cm2:3 cm3:5; do
  copy-feats --compress --compression-method="${pair#*:}" ark:mfcc.ark "ark:${pair%:*}.ark"
  copy-feats "ark:${pair%:*}.ark" "ark:${pair%:*}.expected.ark"
done
printf '%s\n' 'rows mfcc.ark:2[3:5]' 'both mfcc.ark:2[0:9,0:4]' 'columns mfcc.ark:2[:,1:12]' \
  'overrun mfcc.ark:2[20:30]' >ranges.scp
copy-feats scp:ranges.scp ark:ranges.expected.ark
printf 'empty [ ]\nfull [ 1 2\n 3 4 ]\n' | copy-feats --compress ark:- ark:empty_compressed.ark
compute-cmvn-stats ark:mfcc.ark ark:cmvn.ark
apply-cmvn --norm-vars=true ark:cmvn.ark ark:mfcc.ark ark:cmvn.expected.ark
add-deltas --delta-order=3 --delta-window=3 ark:mfcc.ark ark:deltas.expected.ark
apply-cmvn ark:cmvn.ark ark:mfcc.ark ark:- | splice-feats --left-context=2 --right-context=2 ark:- ark:- |
  transform-feats ../sat/final.mat ark:- ark:lda.expected.ark
apply-cmvn ark:cmvn.ark ark:mfcc.ark ark:- | add-deltas ark:- ark:- |
  gmm-compute-likes "$demo/final.mdl" ark:- ark:likes.expected.ark
fstconvert --fst_type=vector "$demo/graph/HCLG.fst" vector.fst

# Tiny models with both kinds of topology, binary and text, and the pdf and phone of each id.
"$work/utils/gen_topo.pl" 3 5 2:3 1 >"$work/triples.topo"
"$work/steps/nnet3/chain/gen_topo.py" 2:3 1 >"$work/tuples.topo"
for kind in triples tuples; do
  gmm-init-mono --perturb-factor=1 "$work/$kind.topo" 4 $kind.mdl /dev/null
  gmm-copy --binary=false $kind.mdl ${kind}_text.mdl
  ids=$(gmm-info $kind.mdl | awk '/transition-ids/ {print $NF}')
  ali-to-pdf $kind.mdl "ark:echo pdfs $(seq -s ' ' "$ids")|" ark,t:${kind}_pdfs.txt
done
