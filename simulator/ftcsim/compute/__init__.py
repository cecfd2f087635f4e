"""What every engine computes with: compilation, random numbers, intervals, workers and checkpoints."""
