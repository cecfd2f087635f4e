"""Apart, so that the command line can have it at once."""


class Usual(int):
    """A default that can be told from the same number, given."""
