parameters:
  seed: 7
  replicates: 100
  sample_sizes: 4
  rate_ratio: 2.5
  censored_shares: [0, 0.6]
  confidence_level: 0.9
  target_power: 0.7
  fixed_time: 2
expect:
  other-errors: {measure: [difference at 0.3, difference at 2, restricted mean, time ratio]}
  ratio-by-design: {sizes: [4 + 4, 4 + 16], ratio: [0.4, 1, 2.5]}
  power-by-effect: {n: [4, 12]}
  schoenfeld: {ratio: [1/2, 1/2.5, 1/5]}
