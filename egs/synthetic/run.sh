#!/usr/bin/env bash
# Makes the demo's data: synthetic digit strings, and a model and graph trained on them by Kaldi.
# Needs KALDI_ROOT, flite, espeak-ng, sox and this package. make_fixtures.sh continues from here.
set -eo pipefail
[ $# = 1 ] || { echo "Usage: $0 <work-dir>" >&2; exit 1; }
here=$(cd "$(dirname "$0")" && pwd)
demo=$here/../../kaldi_noisecomp/experiments/demo_data
mkdir -p "$1/conf"
cd "$1"
cp "$here/../an4/s5/path.sh" .
. ./path.sh
ln -sfn "$KALDI_ROOT"/egs/wsj/s5/{steps,utils} .
printf -- '--use-energy=false\n--sample-frequency=8000\n' >conf/mfcc.conf

python3 "$here/synthesise.py" .
for part in train test; do
  utils/utt2spk_to_spk2utt.pl data/$part/utt2spk >data/$part/spk2utt
  steps/make_mfcc.sh --nj 2 data/$part
  steps/compute_cmvn_stats.sh data/$part
done

mkdir -p data/dict
cat >data/dict/lexicon.txt <<'LEXICON'
<UNK> SIL
EIGHT EY T
FIVE F AY V
FOUR F AO R
NINE N AY N
ONE W AH N
SEVEN S EH V AH N
SIX S IH K S
THREE TH R IY
TWO T UW
ZERO Z IY R OW
LEXICON
cut -d' ' -f2- data/dict/lexicon.txt | tr ' ' '\n' | grep -v SIL | sort -u >data/dict/nonsilence_phones.txt
echo SIL | tee data/dict/optional_silence.txt >data/dict/silence_phones.txt
utils/prepare_lang.sh --position-dependent-phones false data/dict "<UNK>" data/lang_tmp data/lang
awk 'NR > 1 {print 0, 0, $1, $1, log(11)} END {print 0, log(11)}' data/dict/lexicon.txt |
  fstcompile --isymbols=data/lang/words.txt --osymbols=data/lang/words.txt |
  fstarcsort --sort_type=ilabel >data/lang/G.fst

steps/train_mono.sh --nj 2 --num-iters 20 --max-iter-inc 15 --totgauss 200 data/train data/lang exp/mono
steps/train_deltas.sh --num-iters 20 --max-iter-inc 15 --realign-iters "5 10 15" 120 500 \
  data/train data/lang exp/mono exp/tri1
utils/mkgraph.sh data/lang exp/tri1 exp/tri1/graph

rm -rf "$demo"/{audio,model}
mkdir -p "$demo"/{audio,model/graph/phones}
cp -L exp/tri1/{final.mdl,final.occs,cmvn_opts,phones.txt,tree} "$demo/model"
cp exp/tri1/graph/{HCLG.fst,words.txt,num_pdfs} "$demo/model/graph"
cp exp/tri1/graph/phones/{silence.csl,align_lexicon.int} "$demo/model/graph/phones"
cp conf/mfcc.conf data/test/text data/dict/lexicon.txt "$demo"
while read -r key wav; do sox "$wav" -C 8 "$demo/audio/$key.flac"; done <data/test/wav.scp
