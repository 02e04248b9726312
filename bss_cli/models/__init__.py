"""What is learnt of a scene, as arrays and plain settings, and the filters that follow from it."""
