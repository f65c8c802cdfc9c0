version: 1
title: Mini LibriSpeech in noise and in a room
options: {acwt: 0.0714, beam: 13, max-active: 2000, ignore-words: <UNK>}
models:
  tri3b: exp/tri3b
methods:
  fMLLR: {method: none, fmllr: true}
  RNNoise + fMLLR: {method: none, fmllr: true, enhance: true, denoise: true, dereverb: false}
  VTS + fMLLR: {method: vts, fmllr: true}
  enhance + VTS + fMLLR: {method: vts, fmllr: true, enhance: true}
conditions:
  clean: data/test_clean
  cafe: {data: data/test_clean, noise: downloads/noises/cafe.ogg, snr: 10}
  rain: {data: data/test_clean, noise: downloads/noises/rain.ogg, snr: 10}
  room and street: {data: data/test_clean, room: 0.5, noise: downloads/noises/street.ogg, snr: 15}
