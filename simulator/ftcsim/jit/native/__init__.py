"""Machine code that is made for one scenario. Kernels call it by its address, so they are not compiled again."""
