parameters:
  seed: 7
  replicates: 20
  sample_sizes: [4, 12]
  censored_shares: [0, 0.3]
  confidence_level: 0.9
  rate_ratio: 0.4
  target_power: 0.9
  third_scheme: Type I
expect:
  size: {share: [0, 0.3], "n": [4, 12], nominal: [0.1]}
  corrected-power: {rate: [0.4, 2.5], "n": [4, 12]}
  schemes: {rate: [0.4, 1], share: [0, 0.3]}
  sample-size: {share: [0, 0.3], rate ratio: [0.4], target power: [0.9]}
