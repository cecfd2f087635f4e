"""Years, exactly: the Markov chain of a model, solved without subtracting probabilities.

One chain for a whole model would have a state for every combination of its units' states. So the model is
built as *blocks*, small chains that evolve independently. Each is solved alone, and the results are
combined through the `up` expression. Only a first failure needs blocks to be joined into one chain.

| Step | Module | Job |
|---|---|---|
| The way in | `solve` | Each measure by its name |
| Building | `block` | A block, its tests, and a system of blocks |
| | `build` | A model as a system |
| | `group`, `group_state`, `group_start`, `group_rules` | The block of a group of units |
| | `product`, `joint_states` | Several blocks joined into one |
| | `survival` | A system that stays down after its first failure |
| One block in time | `flow` | Between tests, by uniformisation |
| | `timeline` | From test to test |
| | `occupancy` | The time in each state before a set of states is left |
| A system in time | `diagram` | The chance that `up` holds, from the blocks' chances |
| | `transient`, `integrands` | Chances at given times, and totals over a span |
| Measures | `long_run` | The mean time to failure and the steady state |
| | `safety` | Safety and unsafety |
| | `frequencies`, `entries` | Hazards, outages and failures on demand |
| Other uses | `elements` | Units forced to work or fail, for `explain` |
| | `export` | The chain as text for PRISM and Graphviz |
"""
