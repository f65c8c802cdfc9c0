#!/usr/bin/env bash
# Copies a data directory with reverberation and noise taken out of its audio.
# Make features for the copy as usual, with steps/make_mfcc.sh.
# shellcheck disable=SC2154,SC2034  # variables are shared with the functions of step-setup

# Begin configuration section.
denoise=auto      # auto, true or false
dereverb=auto
noisecomp_opts=   # further options of kaldi-noisecomp enhance, e.g. "--mix-back 0.3"
nj=4
cmd=run.pl
# End configuration section.

echo "$0 $*"
[ -f ./path.sh ] && . ./path.sh
. parse_options.sh || exit 1

if [ $# != 2 ]; then
  cat >&2 <<USAGE
Usage: $0 [options] <data-dir> <out-dir>
 e.g.: $0 --nj 8 data/test data/test_enhanced
Options:
  --denoise auto|true|false    # default auto, which decides for each speaker
  --dereverb auto|true|false   # likewise
  --noisecomp-opts <options>   # passed on to kaldi-noisecomp enhance
  --nj <n>  --cmd <run.pl|slurm.pl|queue.pl>
USAGE
  exit 1
fi
data=$1 dir=${2%/}

command -v kaldi-noisecomp >/dev/null ||
  { echo "$0: error: kaldi-noisecomp is not on PATH; add it in path.sh" >&2; exit 1; }
# Defines the functions and *_opts arrays below, and lets --noisecomp-opts set our variables.
setup=$(eval kaldi-noisecomp step-setup enhance denoise,dereverb,nj "$noisecomp_opts") || exit 1
eval "$setup"

need_whole_numbers nj
need_files "$data/wav.scp"
[ "$data" -ef "$dir" ] && fail "$dir is the input directory; choose another"

# Each job cleans its share into a hidden directory, and the last command puts them together.
shares=$dir/.shares
rm -rf "$shares"
step_scratch=$shares
options=(--denoise "$denoise" --dereverb "$dereverb" "${enhance_opts[@]}")
run_jobs "$dir/log/enhance.JOB.log" -- \
  kaldi-noisecomp enhance "${options[@]}" --share "JOB/$nj" "$data" "$shares"
run_jobs "$dir/log/join.log" -- \
  kaldi-noisecomp enhance "${options[@]}" --join "$shares" "$data" "$dir"
grep -o 'done: .*' "$dir/log/join.log"
