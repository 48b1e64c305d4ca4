parameters:
  seed: 7
  replicates: 200
  sample_sizes: [2, 35]
  betas: 3
expect:
  size: {β: [3], n: [2, 35]}
  power: {n: [2, 35]}
  frailty: {n: [2, 35]}
