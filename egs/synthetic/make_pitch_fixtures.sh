#!/usr/bin/env bash
# Makes tests/fixtures/pitch with Kaldi's own programs, from the demo's audio: pitch under several
# options, the model of tests/fixtures/aligning trained again with pitch, and Kaldi's alignments.
set -eo pipefail
[ $# = 1 ] || { echo "Usage: $0 <work-dir>" >&2; exit 1; }
root=$(cd "$(dirname "$0")/../.." && pwd)
demo=$root/kaldi_noisecomp/experiments/demo_data
plain=$root/tests/fixtures/aligning
out=$root/tests/fixtures/pitch
mkdir -p "$1"
cd "$1"
cp "$root/egs/an4/s5/path.sh" .
. ./path.sh
ln -sfn "$KALDI_ROOT/egs/wsj/s5/utils" .
rm -rf "$out"
mkdir -p "$out"/{conf,tri}

# pitch <name> <audio> <options of the tracker> <options of the processing>
pitch() {
  mkdir "$out/$1"
  tr ' ' '\n' <<<"$3" >"$out/$1/pitch.conf"
  tr ' ' '\n' <<<"--delta-pitch-noise-stddev=0${4:+ $4}" >"$out/$1/pitch_process.conf"
  sox "$2" audio.wav
  compute-kaldi-pitch-feats --config="$out/$1/pitch.conf" "scp:echo a audio.wav|" "ark:$out/$1/track.ark"
  process-kaldi-pitch-feats --config="$out/$1/pitch_process.conf" "ark:$out/$1/track.ark" "ark:$out/$1/features.ark"
}
narrow=--sample-frequency=8000
pitch kaldi "$demo/audio/f3-00.flac" $narrow
pitch mfa "$demo/audio/f3-00.flac" "$narrow --max-f0=800 --snip-edges=false"
pitch wide "$root/tests/fixtures/formats/speech_44100.wav" --sample-frequency=44100
pitch unusual "$demo/audio/m3-00.flac" \
  "$narrow --min-f0=60 --max-f0=500 --soft-min-f0=20 --penalty-factor=0.3 --delta-pitch=0.01 \
--nccf-ballast=100 --frame-length=30 --frame-shift=15 --preemphasis-coefficient=0.5 \
--resample-frequency=2600 --lowpass-cutoff=900 --lowpass-filter-width=2 --upsample-filter-width=4" \
  "--add-raw-log-pitch=true --delay=2 --delta-window=3 --pov-offset=1 --pov-scale=3 --pitch-scale=1 \
--delta-pitch-scale=5 --normalization-left-context=20 --normalization-right-context=40"

# The features of steps/make_mfcc_pitch.sh, with nothing random in them.
{ cat "$demo/mfcc.conf"; echo --dither=0; } >"$out/conf/mfcc.conf"
cp "$out/kaldi/pitch.conf" "$out/conf"
awk -v audio="$demo/audio" '{print $1, "sox", audio "/" $1 ".flac -t wav - |"}' "$demo/text" >wav.scp
sed -E 's/^(([^-]*)-[^ ]*).*/\1 \2/' wav.scp >utt2spk
utils/utt2spk_to_spk2utt.pl utt2spk >spk2utt
compute-mfcc-feats --config="$out/conf/mfcc.conf" scp:wav.scp ark:mfcc.ark
compute-kaldi-pitch-feats --config="$out/conf/pitch.conf" scp:wav.scp ark:- |
  process-kaldi-pitch-feats --config="$out/kaldi/pitch_process.conf" ark:- ark:- |
  paste-feats --length-tolerance=2 ark:mfcc.ark ark:- ark:both.ark
for name in mfcc both; do
  compute-cmvn-stats --spk2utt=ark:spk2utt ark:$name.ark ark:cmvn.ark
  apply-cmvn --utt2spk=ark:utt2spk ark:cmvn.ark ark:$name.ark ark:- | add-deltas ark:- ark:$name.input
done

# align <model> <features> <transcripts> <wspecifier>, with a beam so wide that nothing is pruned
align() {
  utils/sym2int.pl --map-oov "$(cat "$plain/lang/oov.int")" -f 2- "$plain/lang/words.txt" "$3" |
    compile-train-graphs "$plain/tri/tree" "$1" "$plain/lang/L.fst" ark:- ark:- |
    gmm-align-compiled --transition-scale=1 --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=500 \
      "$1" ark:- "ark:$2" "$4"
}
align "$plain/tri/final.mdl" mfcc.input "$demo/text" ark:ali.ark
gmm-copy --binary=false "$plain/tri/final.mdl" - | sed -n '/<Topology>/,/<\/Topology>/p' >topo
acc-tree-stats --ci-phones="$(cat "$plain/lang/phones/silence.csl")" "$plain/tri/final.mdl" ark:both.input ark:ali.ark stats
gmm-init-model "$plain/tri/tree" stats topo first.mdl
gmm-acc-stats-ali first.mdl ark:both.input ark:ali.ark accs
gmm-est --write-occs="$out/tri/final.occs" first.mdl accs "$out/tri/final.mdl"
cp "$plain"/tri/{tree,phones.txt,cmvn_opts} "$out/tri"
grep '^f3-' "$demo/text" >text
align "$out/tri/final.mdl" both.input text "ark:|gzip -n >$out/ali.gz"
