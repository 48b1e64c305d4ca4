parameters:
  seed: 7
  replicates: 200
  sample_sizes: [4, 12]
  shapes: 3
  censored_shares: [0, 0.7]
  confidence_level: 0.9
  n_resamples: 19
expect:
  worst-coverage: {n: [4, 12]}
  coverage-by-design: {n: [4, 12], k: [3], share: [0, 0.7]}
  restricted-mean: {n: [4, 12]}
  bands: {n: [4, 12]}
