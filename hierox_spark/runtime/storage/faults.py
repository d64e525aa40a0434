"""Explain the storage faults that outlast a client's own retries, and tell which may pass.

The client libraries are optional, so their errors are known by name and by attribute.
"""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

from hierox_spark.errors import HieroxError, InputError

_CLIENT_LIBRARIES = (
    *("fsspec", "aiohttp", "requests", "s3fs", "botocore", "aiobotocore"),
    *("gcsfs", "google", "adlfs", "azure"),
)
_NO_CREDENTIALS = (
    *("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound"),
    *("DefaultCredentialsError", "CredentialUnavailableError"),
)
_BROKEN_CONNECTION = (
    *("ConnectionError", "TimeoutError", "FSTimeoutError"),
    *("HTTPClientError", "IncompleteReadError", "ResponseParserError"),
    *("ClientConnectionError", "ClientPayloadError", "ServiceRequestError", "ServiceResponseError"),
)
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_NETWORK_DISK_FAULTS = (errno.ESTALE, errno.ETIMEDOUT, errno.EIO, errno.ENOTCONN)
_HADOOP_STATUSES = {"AccessControl": 403, "SafeMode": 503, "Standby": 503, "Retriable": 503}
NO_BUCKET = ("NoSuchBucket", "ContainerNotFound")


class Missing(InputError):
    """A file that should be there is not."""


class Refused(InputError):
    """This user, or these credentials, may not do that."""


class Passing(HieroxError):
    """A fault that a later attempt may not meet."""


@contextmanager
def explained(place: str, action: str, every_error: bool = False) -> Iterator[None]:
    """Turn a failure to `action` the file at `place` into a one-line error of ours.

    `every_error` is for a block that runs only a file system's code, which may raise anything.
    """
    try:
        yield
    except HieroxError:
        raise
    except Exception as error:
        if isinstance(error, BrokenPipeError) and not every_error:
            raise
        modules = (type(cause).__module__ for cause in _causes(error))
        from_client = any(module.startswith(_CLIENT_LIBRARIES) for module in modules)
        if every_error or from_client or isinstance(error, OSError):
            raise _explanation(error, place, action) from None
        raise


def _explanation(error: Exception, place: str, action: str) -> HieroxError:
    start, remote = f"{place}: cannot {action} it", "://" in place
    status, code = reply_of(error)
    absent = isinstance(error, FileNotFoundError)
    if code in NO_BUCKET or (remote and absent and action == "write"):
        return InputError(f"{start}: the bucket does not exist. Create it, or correct the URL.")
    if _is_a(error, _NO_CREDENTIALS):
        return InputError(f"{start}: no credentials were found. {_about_access(place)}")
    if absent:
        return Missing(f"{start}: there is no such file. Check the path.")
    if isinstance(error, PermissionError) or status in (401, 403):
        return Refused(f"{start}: access is refused. {_about_access(place)}")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{start}: it is a folder. Give the name of a file.")
    if isinstance(error, NotADirectoryError | FileExistsError) or code == "ParentNotDirectory":
        return InputError(f"{start}: a file stands where a folder is needed. Check the path.")
    if isinstance(error, NotImplementedError) or status in (405, 501):
        return InputError(f"{start}: this kind of storage does not allow that. Give another URL.")
    number = getattr(error, "errno", None)
    if number in (errno.ENOSPC, errno.EDQUOT):
        return HieroxError(f"{start}: the disk is full. Free some space, and run this again.")
    # A client's own message may quote a signed URL.
    reason = getattr(error, "strerror", None) or code or type(error).__name__
    if remote and is_passing(error):
        return Passing(f"{start}: the server keeps failing ({reason}). Run this again later.")
    if not remote and number in _NETWORK_DISK_FAULTS:
        return Passing(f"{start}: {reason}. Check the disk or its mount, and run this again.")
    return HieroxError(f"{start}: {reason}.")


def _about_access(place: str) -> str:
    if "://" not in place:
        return "Check its permissions, or choose another path."
    if place.startswith(("hdfs", "webhdfs")):
        return "Check its permissions, and the user (HADOOP_USER_NAME, or Kerberos's ticket)."
    sources = " (AWS_ACCESS_KEY_ID, a profile or a role)" if place.startswith("s3") else ""
    return f"Check the credentials{sources} and their rights."


def reply_of(error: BaseException) -> tuple[int, str]:
    """Return the HTTP status and the store's error code behind `error`, or 0 and nothing."""
    for cause in _causes(error):
        if isinstance(reply := getattr(cause, "response", None), dict):  # botocore
            status = reply.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return status, reply.get("Error", {}).get("Code", "")
        for name in ("status_code", "status", "code"):  # Azure, aiohttp and gcsfs
            if isinstance(status := getattr(cause, name, None), int):
                code = getattr(cause, "error_code", None) or ""
                return status, getattr(code, "value", code)
        if str(cause).startswith("Forbidden: "):  # all that gcsfs keeps of this reply
            return 403, ""
        if thrown := re.match(r'(?:Fatal)?RPCError\("[\w.]+\.(\w+)Exception"', str(cause)):  # HDFS
            return _HADOOP_STATUSES.get(thrown[1], 0), thrown[1]
        if broken := re.fullmatch(r"(.*) \(os error \d+\)", str(cause)):  # its connection
            return 503, broken[1]
    return 0, ""


def is_passing(error: BaseException) -> bool:
    """Return whether the same request may well succeed later."""
    status, code = reply_of(error)
    return (
        status in _PASSING_STATUSES
        or code in ("RequestTimeout", "OperationAborted", "InternalError")
        or _is_a(error, _BROKEN_CONNECTION)
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _is_a(error: BaseException, names: tuple[str, ...]) -> bool:
    return any(kind.__name__ in names for cause in _causes(error) for kind in type(cause).__mro__)
