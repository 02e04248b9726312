# `bss stream` for people who take turns round one recorder or array.
method: meeting
latency: 250ms
denoise: true

frames: {latencies: 1, shortest_ms: 250, longest_ms: 512, hop_ms: 128, least_hops: 2}
lessons: {every_seconds: 1, reach_seconds: 6}

same_place: 0.3       # Two places more alike than this are one. Lower it if a restless talker gets two tracks.
least_evidence: 0.45  # For a talker. Real ones measure 0.6 to 0.9, echoes and noise under 0.4.
memory_seconds: 8     # Of a talker's own speech, over which their place is learnt.
noise_rise_db: 0.5    # Per second: how fast the noise may be found to grow.
iterations: 4         # Of the variances, in each frame.
