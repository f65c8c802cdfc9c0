# shellcheck shell=bash
# Source this from a recipe's path.sh to use a checkout: it puts the command of the checkout's
# virtual environment (make install) and the recipe steps on PATH.
NOISECOMP_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export NOISECOMP_ROOT
# Last, so that the environment's python does not replace the one that Kaldi's scripts use.
export PATH="$PATH:$NOISECOMP_ROOT/.venv/bin:$NOISECOMP_ROOT/local"
