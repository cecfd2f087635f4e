"""The checks and timers that a scenario can add to any controller. They run after it, in each sample.

Like the architectures, they reach the hardware through `faults.symptoms` alone, and never see the injector.

| Module | Its job |
|---|---|
| `sample` | Plays one sample of all the others |
| `timers` | Counts a processor's silence, and tells fast-forwarding what is still counting |
| `sensors` | What each sensor sends, and the check for a flat line |
| `readmission` | Returns an isolated unit to service, once it has long passed every check |
| `detector` | Shows the user's own detector what the hardware sees, and carries out its verdict |
| `verdicts` | Isolates a unit from outside the architecture's own logic |
| `python_detector` | The Python side of that detector: its calls, its checks and its errors |
"""
