"""Runs and federates on the workers of a Dask cluster.

    the launcher --- `placing` ---> a task for each federate ---> `relay` ---> an ordinary worker
         ^                                                           |
         +------- `remote_process` <------- `channel` <--------------+  its pipes, and its files

`scheduler` is the client's side of Dask, and `dask_worker` a task's. No module imports Dask before
it is needed. This folder may import the launcher and all that is below it.
"""
