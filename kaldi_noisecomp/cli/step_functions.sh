# shellcheck shell=bash
# shellcheck disable=SC2154  # cmd and nj are the step's
# The recipe steps share these functions. `kaldi-noisecomp step-setup` prints them, so that a step
# is one file.

set -Eeo pipefail
trap 'echo "$0: error: line $LINENO failed with status $?: $BASH_COMMAND" >&2' ERR

fail() { echo "$0: error: $*" >&2; exit 1; }

# clear_away <dir> <pattern>...: makes way for files that the step is about to write. Those that are
# not ours and unchanged go to a backup. The new ones are recorded as ours when the step ends.
cleared=()
clear_away() {
  kaldi-noisecomp step-files -- "$1" "${*:2}" || exit 1
  cleared+=("$1" "${*:2}")
}

finish_step() {
  local n
  [ -z "$step_scratch" ] || rm -rf "$step_scratch"
  for ((n = 0; n < ${#cleared[@]}; n += 2)); do
    kaldi-noisecomp step-files --record -- "${cleared[@]:n:2}" || true
  done
}
step_scratch=
trap finish_step EXIT
model_files=(tree phones.txt final.occs {final,full,lda}.mat {cmvn,delta,splice}_opts)

need_files() {
  local file
  for file; do [ -f "$file" ] || fail "no such file $file"; done
}

need_programs() {
  local program
  for program; do
    command -v "$program" >/dev/null || fail "$program is not on PATH; add it in path.sh"
  done
}

need_whole_numbers() {
  local name
  for name; do
    [[ ${!name} =~ ^-?[0-9]+$ ]] || fail "--${name//_/-} is '${!name}'; write a whole number"
  done
}

# split_into_jobs <data-dir>: split the data into $nj jobs.
# This always runs split_data.sh, which knows when a split is stale.
split_into_jobs() {
  split_data.sh "$1" "$nj" || fail "cannot split $1 into $nj jobs; --nj may exceed its speakers"
}

# run_jobs <log> [<options of cmd>] -- <command>: run the command through $cmd, as $nj jobs if the
# log has JOB in its name. Show our warnings, and on failure the reason.
run_jobs() {
  local log=$1 options=() logs=("$1") status=0 reason n
  shift
  while [ "$1" != -- ]; do options+=("$1"); shift; done
  shift
  if [[ $log == *JOB* ]]; then
    options+=(JOB=1:"$nj") logs=()
    for n in $(seq "$nj"); do logs+=("${log//JOB/$n}"); done
    rm -f "${log%JOB*}"[0-9]*"${log##*JOB}"
  fi
  $cmd "${options[@]}" "$log" set -o pipefail \; "$@" || status=$?
  show_warnings "${logs[@]}"
  [ $status = 0 ] && return
  # Prefer our error: when we stop, the program behind the pipe complains too.
  reason=$(grep -shE '^kaldi-noisecomp: error: ' "${logs[@]}" ||
    grep -shE '^(ERROR|ASSERTION_FAILED)|not found|Killed' "${logs[@]}" ||
    for n in "${logs[@]}"; do grep -sq '(code 0)' "$n" || tail -n 4 "$n"; done) || true
  fail "$(head -n 4 <<<"${reason:-$cmd ended with status $status}") (see $log)"
}

show_warnings() {
  { grep -sh '^kaldi-noisecomp: warning: ' "$@" || true; } |
    awk -v logs="$(dirname "$1")" '!seen[$0]++ && ++n <= 10
      END {if (n > 10) print "and " n - 10 " more warnings in " logs}' >&2
}

# show_totals <log>: print each job's closing line.
show_totals() { grep -sho 'done: .*' "${1%JOB*}"[0-9]*"${1##*JOB}" || true; }

# estimate_globally <model-dir> <data-dir> <dir> <options>: under --per global, estimate the
# environment once, since each job would see only its share of the data. Set the jobs' global_opts.
estimate_globally() {
  global_opts=()
  [[ $per = global && " ${likes_opts[*]}" != *" --environments="* ]] || return 0
  run_jobs "$3/log/estimate.log" -- \
    kaldi-noisecomp estimate "${@:4}" "${estimate_opts[@]}" "$1" "$2" "$3/environments.jsonl"
  # shellcheck disable=SC2034
  global_opts=(--environments "$3/environments.jsonl")
}

# copy_model_files <model-dir> <dir> [<more names>]: copy the files that describe a model, and
# remove stale ones from <dir>.
copy_model_files() {
  local name
  clear_away "$2" "${model_files[@]}" "${@:3}"
  for name in "${model_files[@]}" "${@:3}"; do
    [ ! -f "$1/$name" ] || cat "$1/$name" >"$2/$name"
  done
}

# check_lattices <data-dir> <decode-dir>: fail if an utterance has no lattice, since Kaldi's
# decoders only warn of that.
check_lattices() {
  local log=$2/log lost n
  for n in $(seq "$nj"); do need_files "$2/lat.$n.gz"; done
  run_jobs "$log/check.JOB.log" -- \
    lattice-best-path "ark:gunzip -c $2/lat.JOB.gz|" "ark,t:$log/decoded.JOB.txt" \|\| true
  for n in $(seq "$nj"); do cat "$log/decoded.$n.txt" || true; done |
    awk 'FILENAME == "-" {done[$1]; next} !($1 in done) {print $1}' - "$1/feats.scp" >"$log/lost.txt"
  rm -f "$log"/decoded.*.txt
  lost=$(wc -l <"$log/lost.txt")
  echo "$0: done $(($(wc -l <"$1/feats.scp") - lost)) utterances, failed for $lost"
  [ "$lost" -eq 0 ] || fail "$lost utterances have no lattice; see $log/lost.txt and decode.*.log"
}

# score_lattices <data-dir> <graph-dir> <decode-dir>: run local/score.sh, unless $skip_scoring.
score_lattices() {
  $skip_scoring && return
  need_files "$3/lat.1.gz"
  clear_away "$3" 'wer_*'
  # shellcheck disable=SC2086
  local/score.sh --cmd "$cmd" $scoring_opts "$@" || fail "local/score.sh failed; see $3/log"
}
