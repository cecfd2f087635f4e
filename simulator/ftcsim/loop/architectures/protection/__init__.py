"""Protection systems, which go with any controller."""

from ftcsim.loop.architectures.protection.k_of_n import K_OF_N as K_OF_N
from ftcsim.loop.architectures.protection.two_of_four import TWO_OF_FOUR as TWO_OF_FOUR
