#!/usr/bin/env bash
# Makes tests/fixtures/aligning with Kaldi's own programs: a system with position-dependent phones
# and several pronunciations, trained on tests/fixtures/train, and Kaldi's alignments of that data.
set -eo pipefail
[ $# = 1 ] || { echo "Usage: $0 <work-dir>" >&2; exit 1; }
root=$(cd "$(dirname "$0")/../.." && pwd)
out=$root/tests/fixtures/aligning
mkdir -p "$1/dict"
cd "$1"
cp "$root/egs/an4/s5/path.sh" .
. ./path.sh
ln -sfn "$KALDI_ROOT"/egs/wsj/s5/{steps,utils} .
cp -R "$root/tests/fixtures/train" .
utils/utt2spk_to_spk2utt.pl train/utt2spk >train/spk2utt
steps/compute_cmvn_stats.sh train

# NINE is left out, to be an unknown word.
cat >dict/lexiconp.txt <<'LEXICON'
<UNK> 1.0 SPN
EIGHT 1.0 EY T
EIGHT 0.2 EY
FIVE 1.0 F AY V
FOUR 1.0 F AO R
FOUR 0.5 F AO
ONE 1.0 W AH N
SEVEN 1.0 S EH V AH N
SEVEN 0.7 S EH V N
SIX 1.0 S IH K S
THREE 1.0 TH R IY
TWO 1.0 T UW
ZERO 1.0 Z IY R OW
ZERO 0.6 Z IH R OW
LEXICON
cut -d' ' -f3- dict/lexiconp.txt | tr ' ' '\n' | grep -v SPN | sort -u >dict/nonsilence_phones.txt
printf 'SIL\nSPN\n' >dict/silence_phones.txt
echo SIL >dict/optional_silence.txt
utils/prepare_lang.sh dict "<UNK>" lang_tmp lang
steps/train_mono.sh --nj 1 --num-iters 12 --max-iter-inc 8 --totgauss 100 train lang mono
steps/train_deltas.sh --num-iters 8 --max-iter-inc 5 --realign-iters "3 6" 120 160 train lang mono tri
wide=(--nj 1 --beam 500 --retry-beam 0)  # so that no path depends on pruning
steps/align_si.sh "${wide[@]}" train lang tri plain
steps/align_si.sh "${wide[@]}" --boost-silence 20 --careful true \
  --scale-opts "--transition-scale=0.5 --acoustic-scale=0.2 --self-loop-scale=0.3" train lang tri boosted

rm -rf "$out"
mkdir -p "$out"/{lang/phones,tri}
cp lang/{L.fst,words.txt,phones.txt,oov.int} "$out/lang"
cp lang/phones/{optional_,}silence.csl "$out/lang/phones"
cp -L tri/{final.mdl,final.occs,tree,phones.txt,cmvn_opts} "$out/tri"
cp dict/lexiconp.txt "$out"
copy-tree --binary=false tri/tree "$out/text_tree"
for name in plain boosted; do gunzip -c $name/ali.1.gz | gzip -n >"$out/$name.gz"; done
ali-to-phones --ctm-output tri/final.mdl "ark:gunzip -c plain/ali.1.gz|" - |
  utils/int2sym.pl -f 5 lang/phones.txt >"$out/phones.ctm"
