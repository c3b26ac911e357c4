"""General helpers, which import nothing from the rest of the package.

- arguments.py validates the arguments that are not data.
- arrays.py holds type aliases, block sizes and array operations.
- errors.py holds an exception class for each way in which a test can be infeasible.
- limits.py limits the memory and the computing time of a job.
- messages.py collects notes and warnings, and formats names and counts for them.
- parallel.py runs batches of work in parallel, and guards what is not thread-safe.
- progress.py shows the progress bar.
"""
