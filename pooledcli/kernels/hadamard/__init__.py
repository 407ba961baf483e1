"""Products with randomised Walsh-Hadamard matrices, and the passes of AMP around them."""
