"""Where evaluations run: on threads, on processes, on an executor or on Dask."""
