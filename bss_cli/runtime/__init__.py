"""How the work is run: the core budget, the pool, the allocator, compiled kernels and their lanes."""
