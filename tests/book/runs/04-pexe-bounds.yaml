parameters:
  sample_sizes: 4
  betas: 3
  times: [0.3, 0.8]
  replicates: 20
  counter_beta: 1
  steepest_shape: 8
expect:
  moments: {n: [4], β: [3], t: [0.3, 0.8]}
  bounds: {n: [4], β: [3], t: [0.3, 0.8]}
  mse-ratio: {β: [3], t: [0.3, 0.8]}
