"""Software reliability growth: Poisson-process models, fitted by maximum likelihood."""
