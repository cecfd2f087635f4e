"""The logic of trips, which go with any controller."""

from ftcsim.loop.architectures.protection.devices import devices_design as devices_design
from ftcsim.loop.architectures.protection.k_of_n import K_OF_N as K_OF_N
from ftcsim.loop.architectures.protection.two_of_four import TWO_OF_FOUR as TWO_OF_FOUR
from ftcsim.loop.architectures.protection.votes import votes_needed as votes_needed
