"""Years, by Monte Carlo: units fail and are repaired one by one. No Markov chain is built or seen.

A *trial* plays one life of the system, from event to event, and gives *scores* such as the hours spent down.
The means of the scores over many trials estimate the measures. Two engines play the same rules, and share no
logic: one in SimPy, to be read, and one compiled, to be quick.

| Part | Module | Job |
|---|---|---|
| The way in | `simulation` | Which trials to run for which measures, and how many |
| Common to all engines | `horizon` | When a trial ends, and what it scores |
| | `tally`, `statistics` | The totals of the scores, and estimates with intervals |
| The SimPy engine | `reference`, `processes` | One life, and the processes of its units and chains |
| The compiled engine | `compiled` | The engine as a job, and the pilot runs for splitting |
| | `records`, `plan` | Its data, and a model laid out as that data |
| | `trial` | The loop over events |
| | `events`, `units`, `chains`, `sampling` | What each event does |
| | `judge` | Whether the system is down, tripped or unsafe |
| | `splitting` | Rare events |
| Fault trees | `tree` | Trials with no events in time |
"""
