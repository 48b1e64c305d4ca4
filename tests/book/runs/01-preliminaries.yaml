parameters:
  seed: 7
  replicates: 20
  sample_sizes: [2, 15]
  confidence_level: 0.8
  n_resamples: 19
  loss_chance: 0.25
  interval: beta-product
expect:
  dice: {dice: [2, 15]}
  coverage: {n: [2, 15]}
  intervals: {level: [0.8]}
