# `bss stream` with online AuxIVA, the usual baseline. It needs a channel per source.
method: auxiva
latency: 128ms
denoise: false

frames: {latencies: 1, shortest_ms: 32, longest_ms: 256, hop_ms: 64, least_hops: 2}

source_model: laplace  # or gauss
update: projection     # or steering
memory_seconds: 6      # Of the weighted covariances.
