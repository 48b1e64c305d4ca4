parameters:
  seed: 3
  replicates: 16
  n_resamples: 19
  sample_sizes: [2, 12]
  censored_shares: 0.8
  acceleration: 0.5
  statistic: kolmogorov
expect:
  size: {n: [2, 12], censored share: [0.8]}
  power: {n: [2, 12], censored share: [0.8]}
  true-ratios: {factor: [0.5]}
