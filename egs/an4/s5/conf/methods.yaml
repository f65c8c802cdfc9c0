# Every method on tri1 at 10 dB, and the variants that test the papers' claims.
version: 1
title: All methods on AN4 at 10 dB
options: {acwt: 0.066667, beam: 16, train-data: data/train}
models:
  tri1: exp/tri1
methods:
  none:
  vts:
  vts, no warp: {method: vts, warp: false}
  vts, textbook: {method: vts, warp: false, linearisation: taylor, variance-floor: 0, exponent: 1}
  pmc-logadd:
  pmc-logadd, log-max: {method: pmc-logadd, log-max: true}
  pmc-logadd, Eq. 1: {method: pmc-logadd, remove-training-noise: true}
  pmc-lognormal:
  pmc-lognormal, static: {method: pmc-lognormal, update: static}
  pmc-integration:
  pmc-sampled:
  fast-pmc:
  fast-pmc, 3 clusters: {method: fast-pmc, clusters: 3}
  jacobian:
  alpha-jacobian:
  dynamic-jacobian:
  dynamic-jacobian, k-means: {method: dynamic-jacobian, clustering: kmeans}
  dynamic-jacobian, bottom-up: {method: dynamic-jacobian, clustering: bottom-up}
  lagrange:
  lagrange, all: {method: lagrange, update: all}
  shrink:
  data-driven:
  data-driven + MLLR: {method: data-driven, mllr: true}
  data-driven-both:
conditions:
  cafe_10: {data: data/test_cafe_10, snr: 10}
  street_10: {data: data/test_street_10, snr: 10}
  rail_10: {data: data/test_rail_10, snr: 10}
  rain_10: {data: data/test_rain_10, snr: 10}
