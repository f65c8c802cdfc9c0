# VTS against fMLLR on AN4, with confidence intervals. From egs/an4/s5, after run.sh:
#   kaldi-noisecomp evaluate --nj 2 conf/compare.yaml
version: 1
title: AN4 in four noises
options: {acwt: 0.066667, beam: 16}
models:
  tri1: exp/tri1
  tri2b: exp/tri2b
  tri3b: exp/tri3b
methods:
  unadapted: {method: none}
  fMLLR: {method: none, fmllr: true}
  VTS: {method: vts}
  VTS + fMLLR: {method: vts, fmllr: true}
conditions:
  clean: data/test_clean
  cafe_20: {data: data/test_cafe_20, snr: 20}
  cafe_10: {data: data/test_cafe_10, snr: 10}
  cafe_5: {data: data/test_cafe_5, snr: 5}
  street_20: {data: data/test_street_20, snr: 20}
  street_10: {data: data/test_street_10, snr: 10}
  street_5: {data: data/test_street_5, snr: 5}
  rail_20: {data: data/test_rail_20, snr: 20}
  rail_10: {data: data/test_rail_10, snr: 10}
  rail_5: {data: data/test_rail_5, snr: 5}
  rain_20: {data: data/test_rain_20, snr: 20}
  rain_10: {data: data/test_rain_10, snr: 10}
  rain_5: {data: data/test_rain_5, snr: 5}
