# Our steps against Kaldi's own fMLLR, from the lattices that run.sh has made. From egs/an4/s5:
#   kaldi-noisecomp evaluate conf/with_kaldi.yaml exp/with_kaldi
version: 1
title: AN4 beside Kaldi's fMLLR
models: {tri1: exp/tri1, tri2b: exp/tri2b, tri3b: exp/tri3b}
baseline: Kaldi's fMLLR
methods:
  Kaldi's fMLLR: {decode-dir: "{dir}/decode_kaldi-fmllr_on_{condition}", lmwt: 15}
  VTS: {decode-dir: "{dir}/decode_vts_on_{condition}", lmwt: 15}
  VTS + fMLLR: {decode-dir: "{dir}/decode_vts+fmllr_on_{condition}", lmwt: 15}
conditions:
  clean: data/test_clean
  cafe_10: {data: data/test_cafe_10, snr: 10}
  street_10: {data: data/test_street_10, snr: 10}
  rail_10: {data: data/test_rail_10, snr: 10}
  rain_10: {data: data/test_rain_10, snr: 10}
