parameters:
  seed: 7
  replicates: 20
  sample_sizes: [14, 30]
  covariate_counts: 2
  true_ratio: 2
  risk_ratio: 1.5
  n_resamples: 20
  keep_below: 0.5
  confidence_level: 0.9
expect:
  errors-by-design: {n: [14, 30], k: [2]}
  designs: {n: [14, 30]}
