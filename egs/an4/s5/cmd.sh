# shellcheck shell=bash
# On a cluster: "slurm.pl --config conf/slurm.conf", or queue.pl.
export train_cmd=${train_cmd:-run.pl}
export decode_cmd=${decode_cmd:-run.pl}
