parameters:
  seed: 7
  replicates: 300
  sample_sizes: [3, 16]
  censored_shares: [0, 0.5]
  confidence_level: 0.9
expect:
  designs: {share: [0, 0.5], "n": [3, 16], confidence level: [0.9]}
  coverage: {share: [0, 0.5], "n": [3, 16], exact-type2: [0.9]}
  length: {share: [0, 0.5], "n": [3, 16]}
  simulated: {replicates: [300]}
  weibull: {share: [0, 0.5]}
