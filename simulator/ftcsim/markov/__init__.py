"""Years, exactly: the Markov chain of a model, solved without subtracting probabilities."""
