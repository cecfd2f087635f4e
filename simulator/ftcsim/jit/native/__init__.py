"""Machine code for one scenario. Kernels call it by its address, and so are not compiled again."""
