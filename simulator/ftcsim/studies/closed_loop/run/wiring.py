"""The courses of a diagram's wires, as SVG paths. Each ends in an arrowhead."""

from typing import NamedTuple

# The arrowheads, relative to their tips.
RIGHTWARD = "m-6,-4 l6,4 l-6,4"
LEFTWARD = "m6,-4 l-6,4 l6,4"
UPWARD = "m-4,6 l4,-6 l4,6"


class Box(NamedTuple):
    """A rectangle, in pixels to the right and down."""

    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def x(self) -> int:
        """That of the centre."""
        return self.left + self.width // 2

    @property
    def y(self) -> int:
        """That of the centre."""
        return self.top + self.height // 2


def direct(start: Box, end: Box) -> str:
    """Return a wire between the sides of two boxes that face each other. In a column it has no head."""
    if start.left == end.left:
        upper, lower = sorted((start, end))
        return f"M{upper.x},{upper.bottom} V{lower.top}"
    if start.left < end.left:
        return (
            f"M{start.right},{start.y} H{(start.right + end.left) // 2 - 3} V{end.y} H{end.left} {RIGHTWARD}"
        )
    return f"M{start.left},{start.y} H{(start.left + end.right) // 2 + 3} V{end.y} H{end.right} {LEFTWARD}"


def round_the_left(start: Box, end: Box, x: int) -> str:
    """Return a wire from the left side of one box to that of another, along the line at `x`."""
    return f"M{start.left},{start.y} H{x} V{end.y} H{end.left} {RIGHTWARD}"


def round_the_right(start: Box, end: Box, x: int) -> str:
    """Return a wire from the right side of one box to that of another, along the line at `x`."""
    return f"M{start.right},{start.y} H{x} V{end.y} H{end.right} {LEFTWARD}"


def from_below(start: Box, end: Box, x: int, clearance: int) -> str:
    """Return a wire from the right side of a box, up the line at `x`, and into the bottom of another."""
    return f"M{start.right},{start.y} H{x} V{end.bottom + clearance} H{end.x} V{end.bottom} {UPWARD}"
