"""Years of operation. An agenda brings faults, repairs, proof tests and demands; the real logic decides."""
