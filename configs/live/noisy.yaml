# `bss stream` for one talker in background noise.
method: noisy
latency: 128ms
denoise: true

frames: {latencies: 1, shortest_ms: 128, longest_ms: 512, hop_ms: 64, least_hops: 2}
lessons: {every_seconds: 0.5, reach_seconds: 3}

memory_seconds: 4     # Of speech, over which the talker's place is learnt.
noise_rise_db: 3      # Per second: how fast the noise may be found to grow.
smoothing_hz: 20      # On each side, over which the talker's variance is pooled.
iterations: 4         # Of the variances, in each frame.
