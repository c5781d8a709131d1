"""`gauss-bary init`: a first parameter file, from what a bag holds."""
