# `bss stream` for one talker in background noise.
method: noisy
latency: 128ms
denoise: true

frames: {latencies: 1, shortest_ms: 256, longest_ms: 512, hop_ms: 64, least_hops: 2}
lessons: {every_seconds: 0.5, reach_seconds: 3}

memory_seconds: 4     # Of speech, over which the talker's place is learnt.
noise_rise_db: 3      # Per second: how fast the noise may be found to grow.
noise_margin: 2       # Times the power of its quietest moments. More takes out more, of the voice too.
smoothing_hz: 16      # On each side, over which the talker's variance is pooled.
iterations: 4         # Of the variances, in each frame.
