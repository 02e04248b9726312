# `bss stream` for a microphone per source. Source K is channel K, with the bleed of the others taken out.
method: close-mic
latency: 64ms
denoise: true

frames: {latencies: 1, shortest_ms: 32, longest_ms: 128, hop_ms: 32, least_hops: 3}
lessons: {every_seconds: 2, reach_seconds: 12}

canceller:
  reach_ms: 200       # How far back the filters reach. More suits a hall.
  drift_seconds: 40   # In which a filter may change by its own size. Lower it for restless talkers.
strength: 1.3         # Scales the estimate of what cancelling leaves. 0 turns the mask off.
gate_db: 30           # How much harder the mask works while a track's own source is silent.
