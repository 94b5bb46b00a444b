"""Questions and compression on many machines, through Dask.

Each function takes `urlpath`: a path, a glob, an fsspec URL or a list of them, which all workers
must be able to reach with `storage_options`. An archive is cut at its frames into tasks of about
`blocksize` bytes, such as 10**8 or "64MiB"; frames that are linked share a task, and so do small
archives. `None` gives each file a task. `threads` and `memory` are the limits of each task.
"""

try:
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise ImportError("slpz.dask needs Dask: pip install 'slpz[dask]'") from error

from ._compressing import compress
from ._counting import count, stats
from ._lines import read_text

__all__ = ["compress", "count", "read_text", "stats"]
