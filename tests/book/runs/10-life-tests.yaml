parameters:
  seed: 7
  replicates: 100
  sample_sizes: [4, 12]
  censored_shares: 0.5
  confidence_level: 0.9
expect:
  tails: {"n": [4, 12], share: [0, 0.5]}
  width: {"n": [4, 12]}
