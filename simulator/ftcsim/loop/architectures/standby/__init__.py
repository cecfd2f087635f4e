"""A hot-standby pair, as most redundant programmable logic controllers (PLCs) are."""
