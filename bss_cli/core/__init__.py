"""The values that every layer passes on: a `Problem`, its `Estimate`, and the `Model` that was learnt."""
