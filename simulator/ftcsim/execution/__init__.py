"""Running a study's trials in chunks: on local workers or a Dask cluster, with checkpoints and progress.

`runner.Runner` is the way in. A study hands it a `Job`, and gets back the merged tally of its trials.
"""
