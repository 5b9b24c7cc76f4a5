"""Studies: one model, run for many cases and seeds, with a row of a table for each run.

    sweeping --- a `task` for each run ---> any executor ---> `processes` --- forks ---> `one_run`
       |                                                                                   |
    `folder`, `table`, the report <----------------------- the run's row ------------------+

Local jobs are an executor of threads, so there is one way to make a run. The process that sweeps
never imports a model, and only it writes the rows. This folder may import the launcher and all
that is below it.
"""
