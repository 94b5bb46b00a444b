"""Questions and compression on many machines, through Dask.

Each function takes `urlpath`: a path, a glob, an fsspec URL or a list of them. All workers must be
able to reach the files with `storage_options`.

An archive is cut between frames into tasks of about `blocksize` bytes, such as 10**8 or "64MiB".
Linked frames stay in one task with their sources, and small archives share a task. `blocksize=None`
gives each file one task. `threads` and `memory` are the limits of each task.
"""

try:
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise ImportError("slpz.dask needs Dask: pip install 'slpz[dask]'") from error

from ._compressing import compress
from ._counting import count, stats
from ._lines import read_text

__all__ = ["compress", "count", "read_text", "stats"]
