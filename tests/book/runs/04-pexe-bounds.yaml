parameters: {sample_sizes: [4, 7], betas: 3, times: [0.3, 0.8], replicates: 500}
expect:
  moments: {n: [4, 7], β: [3], t: [0.3, 0.8]}
  bounds: {n: [4, 7], β: [3], t: [0.3, 0.8]}
  mse-ratio: {β: [3], t: [0.3, 0.8]}
