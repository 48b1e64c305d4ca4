parameters:
  seed: 7
  replicates: 60
  sample_sizes: [8, 20]
  shapes: 3
  confidence_level: 0.9
expect:
  worst-coverage: {n: [8, 20]}
  medians: {n: [8, 20], k: [3]}
  inspection-coverage: {n: [8, 20]}
