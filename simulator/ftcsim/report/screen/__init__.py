"""The screen that tells a run's story: a diagram, trends and a timeline, all at one cursor.

A run's report and `ftcsim live` show the same screen. These modules work out what it says, and the scripts in
`templates/screen/` draw that.

| Module | Its job |
|---|---|
| `stage` | What stays the same: each loop's diagram and its panels of trends |
| `story` | The timeline, and the phases that each box goes through |
| `samples` | The samples that are sent to the browser |
| `replay` | All three, for a run that has ended |
"""
