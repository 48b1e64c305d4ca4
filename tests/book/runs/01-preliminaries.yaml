parameters:
  seed: 7
  replicates: 200
  sample_sizes: [2, 15]
  confidence_level: 0.8
  n_resamples: 199
expect:
  dice: {dice: [2, 15]}
  coverage: {n: [2, 15]}
  intervals: {level: [0.8]}
