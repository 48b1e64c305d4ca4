parameters:
  seed: 7
  replicates: 20
  sample_sizes: [2, 12]
  betas: 3
  shape: 1
expect:
  size: {β: [3], n: [2, 12]}
  power: {n: [2, 12]}
  frailty: {n: [2, 12]}
