parameters:
  seed: 7
  replicates: 20
  sample_sizes: [7]
  censored_shares: 0.5
  confidence_level: 0.9
  family: lognormal
  shape: 0.5
expect:
  tails: {"n": [7], share: [0, 0.5], target: [mu, sigma, B10]}
  width: {"n": [7]}
