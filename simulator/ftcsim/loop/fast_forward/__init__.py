"""Playing a loop on until its outcome is decided, and leaving out the time that cannot change it.

A faulty simulation, `sim`, is played beside its fault-free `twin`, in *frames* of 240 samples. Between
frames, a *monitor* looks for a shortcut. Each shortcut has a module of its own:

| Module | The shortcut |
|---|---|
| `repetition` | The state is the same from one frame to the next, so the loop has settled |
| `standstill` | No bit of the state changes, so the rest of the frame is not played |
| `cycles` | The state keeps moving, but stays bounded well inside its limits |
| `quiet_time` | A loop that has settled is not played until something is due |
| `long_steps` | A linear plant whose valves are fixed is advanced exactly, many frames at a time |
| `creep` | Integrals that creep while the valves stand still are advanced many frames at a time |
| `rest` | A loop that has come very close to a state in which it once rested is put there |
| `replay` | The twin's response to a load change is recorded once, and not played again |
| `timeless` | A state of rest is known again at another time, so a demand is played from it only once |
| `streaks` | A loop that has ridden out many demands with room to spare is spared the rest |

`play` joins them, and `pair` is the way in from Python. A loop for which no shortcut is found within its
budget is undecided. Only this package changes the monitor's record.
"""
