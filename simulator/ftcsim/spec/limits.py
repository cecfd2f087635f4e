"""Sizes past which ftcsim refuses at once, so that no file can hang it. The manual lists them."""

FILE_BYTES = 10_000_000
WORKBOOK_BYTES = 100_000_000  # unpacked
TABLE_CELLS = 2_000_000
EXPRESSION_DEPTH = 50
EXPRESSION_TOKENS = 10_000
UNITS = 1_000  # in one model
STATES = 250_000  # in one chain that must be solved as a whole
TRANSITIONS = 100_000  # written out in one model
CCF_UNITS = 8  # in one group with multiple Greek letters or alpha factors
SHOCKS = 50_000  # distinct common causes in one model
STRIKES = 2_000_000  # those, each times the units of its group
SCHEDULES = 2_000  # of tests in one model, counting each staggered unit, and a start apart from its end
XML_DEPTH = 100
TREE_NODES = 200_000  # gates, events and steps of arithmetic in one fault tree
EVENTS = 10**8  # in one simulated lifetime
PROOF_TESTS = 100_000  # within the time asked for
SAMPLES = 2_000_000  # in one closed-loop run
PLANT_ORDER = 16
FAULTS = 32  # present at once in one closed-loop run
CHANNELS = 8  # in a vote
HAZARDS = 32
DELAY_SAMPLES = 32
TRIALS = 10**12
SWEEP_POINTS = 10_000
LARGEST = 1e30  # any value, in hours or per hour
SMALLEST = 1e-100
