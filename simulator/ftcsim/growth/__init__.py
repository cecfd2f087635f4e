"""Software reliability growth: Poisson-process models, fitted by maximum likelihood.

| Module | Job |
|---|---|
| `fit` | The way in: what one fitted model says about the software, with intervals |
| `models` | The idea of a growth model, and the three that are fitted |
| `likelihood` | The best parameters for a fault log, and the region of those that are plausible |
| `goodness` | Tests of whether the fitted model describes the log |
"""
