parameters:
  seed: 7
  replicates: 20
  sample_sizes: [8]
  shapes: 3
  confidence_level: 0.9
  last_entry: 0
  first_inspection: 2
expect:
  worst-coverage: {n: [8]}
  medians: {n: [8], k: [3]}
  inspection-coverage: {n: [8]}
