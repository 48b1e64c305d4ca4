parameters: {sample_sizes: [7, 12], betas: [3], times: [0.8], replicates: 20, stop_share: 0.08}
expect:
  moments: {n: [7, 12], β: [3], t: [0.8]}
  tail-rules: {t: [0.8]}
  any-censoring: {t: [0.8]}
