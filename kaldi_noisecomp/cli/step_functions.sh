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

# gather_transforms <transform-dir> <dir>: join the transforms of all jobs, kind by kind, and set
# the transform_opts with which `likes` reads them.
gather_transforms() {
  local n file
  need_files "$1/num_jobs"
  clear_away "$2" {,preferred_,room_}transforms.ark
  for n in $(seq "$(cat "$1/num_jobs")"); do
    file=$1/trans.$n
    [ -f "$file" ] || file=$1/noisecomp_trans.$n
    [ -f "$file" ] || fail "no such file $1/trans.$n"
    cat "$file"
  done >"$2/transforms.ark"
  transform_opts=(--transforms "ark:$2/transforms.ark")
  # Ours are stale if a Kaldi step has run there since. Their fit tells, where file times cannot.
  if [ -f "$1/noisecomp_trans.1" ]; then
    cat "$1"/noisecomp_trans.[0-9]* >"$2/preferred_transforms.ark"
    transform_opts+=(--preferred-transforms "ark:$2/preferred_transforms.ark")
  fi
  if compgen -G "$1/room_trans.[0-9]*" >/dev/null; then
    cat "$1"/room_trans.[0-9]* >"$2/room_transforms.ark"
    transform_opts+=(--room-transforms "ark:$2/room_transforms.ark")
  fi
}

# plan_models <adapted-dir> <data-dir> <plan-dir>: cut the data into runs of utterances that share
# a model. Write each run's <n>.scp, and a list of the runs with their models.
plan_models() {
  mkdir -p "$3"
  find "$1/" -maxdepth 1 -name '*.mdl' | awk -v folder="$1" -v plan="$3" '
    function model_of(key) {
      gsub(/%/, "%25", key); gsub("/", "%2F", key); gsub(/\\/, "%5C", key)
      return (key ".mdl") in present ? folder "/" key ".mdl" : ""
    }
    FILENAME == "-" {sub(".*/", ""); present[$0]; next}
    FILENAME ~ /utt2spk$/ {speaker[$1] = $2; next}
    {
      if (!(model = model_of($1)) && !(model = model_of(speaker[$1])) && !(model = model_of("final"))) {
        print speaker[$1] > (plan "/missing"); exit
      }
      if (model != last) {close(scp); scp = plan "/" ++runs ".scp"; print runs, model > (plan "/runs")}
      last = model; print > scp
    }' - "$2/utt2spk" "$2/feats.scp"
  [ ! -f "$3/missing" ] ||
    fail "$1 has no model for the speaker '$(cat "$3/missing")'; run adapt_noisecomp.sh on this data"
}

# decode_planned <plan-dir> <data-dir> <model-dir> <transforms> <decoder with its options> <graph>:
# give each run of a plan to Kaldi's decoder, through the feature pipeline of steps/decode.sh.
# The lattices go to standard output.
decode_planned() {
  local plan=$1 data=$2 source=$3 transforms=$4 run model
  options_in() { cat "$source/$1" 2>/dev/null || true; }
  while read -r run model; do
    # shellcheck disable=SC2046  # the files hold several options
    apply-cmvn $(options_in cmvn_opts) --utt2spk="ark:$data/utt2spk" "scp:$data/cmvn.scp" \
      "scp:$plan/$run.scp" ark:- |
      if [ -f "$source/final.mat" ]; then
        splice-feats $(options_in splice_opts) ark:- ark:- |
          transform-feats "$source/final.mat" ark:- ark:-
      else
        add-deltas $(options_in delta_opts) ark:- ark:-
      fi |
      if [ "$transforms" = none ]; then
        cat
      else
        transform-feats --utt2spk="ark:$data/utt2spk" "ark:$transforms" ark:- ark:-
      fi |
      "${@:5:$#-5}" /dev/fd/3 "${!#}" ark:- ark:- 3<"$model"  # Kaldi would misread some names
  done <"$plan/runs"
}

# count_lattices <data-dir> <dir>: list the utterances without a lattice, since Kaldi's decoders
# only warn of them, and set their number as lost.
count_lattices() {
  local log=$2/log n
  for n in $(seq "$nj"); do need_files "$2/lat.$n.gz"; done
  run_jobs "$log/check.JOB.log" -- \
    lattice-best-path "ark:gunzip -c $2/lat.JOB.gz|" "ark,t:$log/decoded.JOB.txt" \|\| true
  for n in $(seq "$nj"); do cat "$log/decoded.$n.txt" || true; done |
    awk 'FILENAME == "-" {done[$1]; next} !($1 in done) {print $1}' - "$1/feats.scp" >"$log/lost.txt"
  rm -f "$log"/decoded.*.txt
  lost=$(wc -l <"$log/lost.txt")
  echo "$0: done $(($(wc -l <"$1/feats.scp") - lost)) utterances, failed for $lost"
}

# check_lattices <data-dir> <decode-dir>: fail if an utterance has no lattice.
check_lattices() {
  count_lattices "$@"
  [ "$lost" -eq 0 ] || fail "$lost utterances have no lattice; see $2/log/lost.txt and decode.*.log"
}

# score_lattices <data-dir> <graph-dir> <decode-dir>: run local/score.sh, unless $skip_scoring.
score_lattices() {
  $skip_scoring && return
  need_files "$3/lat.1.gz"
  clear_away "$3" 'wer_*'
  # shellcheck disable=SC2086
  local/score.sh --cmd "$cmd" $scoring_opts "$@" || fail "local/score.sh failed; see $3/log"
}
