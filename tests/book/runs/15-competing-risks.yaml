parameters:
  seed: 7
  replicates: 40
  sample_sizes: [4, 12]
  other_ratio: 4
  confidence_level: 0.9
expect:
  coverage: {n: [4, 12]}
  gray-size: {sizes: ["4 + 4", "12 + 12", "4 + 12"]}
  late-entry: {n: [4, 12]}
