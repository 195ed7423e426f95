# Every rule and output of the thesis at toy size. It tests an installation and replicates nothing.
include: config.yaml
output: build/quick
caps: {seeds: 3, budget: 400}
