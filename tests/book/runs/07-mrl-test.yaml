parameters:
  seed: 7
  replicates: 10
  n_resamples: 19
  sample_sizes: [8]
  censored_shares: [0.2]
  shapes: [3]
  rounding_unit: 1
expect:
  size:
    n: [8]
    censored share: [0.2]
  power:
    n: [8]
    censored share: [0.2]
    shape: [3]
  direction:
    censored share: [0.2]
    shape: [3]
  rounding:
    resolution: [ignored, given]
