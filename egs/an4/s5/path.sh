# shellcheck shell=bash
: "${KALDI_ROOT:?set KALDI_ROOT to a Kaldi checkout that has been built}"
[ -f "$KALDI_ROOT/tools/env.sh" ] && . "$KALDI_ROOT/tools/env.sh"
export PATH="$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PATH"
. "$KALDI_ROOT/tools/config/common_path.sh"
[ -f ../../../path.sh ] && . ../../../path.sh
export LC_ALL=C
