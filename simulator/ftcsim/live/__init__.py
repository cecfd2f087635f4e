"""`ftcsim live`: the screen of a run's report, on a simulation that a presenter steers from the browser.

The page keeps the time. It asks for so many samples, or for an action, and each request gets one reply. So
the server has no clock and no queue, and a tab that is closed leaves nothing running.

| Module | Its job |
|---|---|
| `server` | Serves the page, and carries the messages. It alone needs the extra `live` |
| `messages` | All that the page may ask for, and what it gets |
| `offers` | The scenarios that the page may start |
| `session` | One tab: it answers each request |
| `live_run` | One controller's run, with a record of what was done to it |
| `second` | The same scenario, and the same faults, for another controller |
| `menu` | The faults that each unit is offered, with sizes that show |
"""
