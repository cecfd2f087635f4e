"""A marker for default values. It imports nothing, so that the command line starts quickly."""


class Usual(int):
    """A whole number that is an option's default, and can be told from the same number given by a user.

    With `--precision`, a mission's `--trials` is a cap only if the user gave it.
    """
