"""The file system of `hdfs-native`, mended where it is unlike fsspec's others."""

import os
import re
from typing import Any

from fsspec.spec import AbstractBufferedFile
from hdfs_native.fsspec import HdfsFileSystem

# Spark acts as the user who submitted the job, whoever runs its containers. So must this client.
if "SPARK_USER" in os.environ:
    os.environ.setdefault("HADOOP_USER_NAME", os.environ["SPARK_USER"])


class NativeHdfs(HdfsFileSystem):  # type: ignore[misc]
    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        """The client would cut a name off at a #, a ? or a semicolon."""
        return re.sub(r"^hdfs://[^/]*", "", path) or "/"

    def mv(self, path1: str, path2: str) -> None:
        super().mv(path1, path2, overwrite=True)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None) -> Any:
        file = self.client.read(path)
        start, end, _ = slice(start, end).indices(len(file))
        return file.read_range(start, end - start) if start < end else b""

    def _open(self, path: str, mode: str = "rb", **_: Any) -> Any:
        """The client's own reader has no buffer, and yields packets in place of lines."""
        return AbstractBufferedFile(self, path) if mode == "rb" else super()._open(path, mode)
