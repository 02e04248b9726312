"""Plain NumPy transcriptions of the equations. Tests hold the kernels equal to them."""
