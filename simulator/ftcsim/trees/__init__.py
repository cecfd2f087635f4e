"""Static fault trees, by binary decision diagrams: probability, minimal cut sets and importance.

| Module | Job |
|---|---|
| `solve` | The way in: a tree's unavailability at given times, and its mean |
| `panels` | The stretches of time over which that mean is integrated |
| `diagram` | What a binary decision diagram is, how one is found for a tree, and what is read from it |
| `cut_sets` | The minimal cut sets, counted and listed from a diagram of their own |
| `folding` | A tree's logic, less all that its constants decide |
| `ordering` | Orders of the events to try, since the order decides the diagram's size |
| `program` | A tree's gates as a list of operations on two diagrams each |
| `builder` | The memory in which a diagram grows |
| `kernels` | The compiled work on nodes |
"""
