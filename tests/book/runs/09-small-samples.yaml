parameters:
  seed: 7
  replicates: 16
  sample_sizes: [4]
  shapes: 3
  censored_shares: [0, 0.7]
  confidence_level: 0.9
  n_resamples: 19
  relabellings: 99
  family: lognormal
  lifetime_scale: 100
expect:
  worst-coverage: {n: [4]}
  coverage-by-design: {n: [4], k: [3], share: [0, 0.7]}
  restricted-mean: {n: [4]}
  bands: {n: [4]}
