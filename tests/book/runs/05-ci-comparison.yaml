parameters:
  seed: 7
  replicates: 20
  sample_sizes: [3]
  censored_shares: [0, 0.5]
  confidence_level: 0.9
  family: gamma
  curve_points: 3
expect:
  designs: {share: [0, 0.5], "n": [3], confidence level: [0.9]}
  coverage: {share: [0, 0.5], "n": [3], exact-type2: [0.9]}
  length: {share: [0, 0.5], "n": [3]}
  simulated: {replicates: [20]}
  weibull: {share: [0, 0.5]}
