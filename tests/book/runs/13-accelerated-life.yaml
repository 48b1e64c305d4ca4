parameters:
  seed: 7
  replicates: 20
  sample_sizes: [10]
  confidence_level: 0.9
  family: lognormal
  shape: 1.5
  use_temperature: 90
expect:
  tails: {"n": [10], target: [B10, energy, shape]}
  distance: {"n": [10]}
  motorettes: {family: [weibull, lognormal, log-logistic]}
