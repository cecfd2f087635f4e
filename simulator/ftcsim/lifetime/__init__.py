"""Years, by Monte Carlo: units fail and are repaired one by one. No Markov chain is built or seen."""
