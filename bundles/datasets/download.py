"""The package's only use of the network: fetching one file, within limits."""

import time

import requests
from urllib3.exceptions import HTTPError

TIMEOUT_SECONDS = 20.0
DEADLINE_SECONDS = 120.0
MOST_BYTES = 50 * 2**20


class DownloadError(Exception):
    pass


def download(url: str) -> bytes:
    deadline = time.monotonic() + DEADLINE_SECONDS
    content = bytearray()
    try:
        with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response:
            if not response.ok:
                raise DownloadError(f"the server answered {response.status_code}")
            # read1 returns as soon as anything arrives, so a trickle cannot outlast the deadline.
            while chunk := response.raw.read1(2**16, decode_content=True):
                content += chunk
                if len(content) > MOST_BYTES:
                    raise DownloadError(f"it is larger than the limit of {MOST_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise DownloadError(f"it took more than {DEADLINE_SECONDS:g} seconds")
    except requests.Timeout as error:
        raise DownloadError(f"no answer in {TIMEOUT_SECONDS:g} seconds") from error
    except (requests.RequestException, HTTPError) as error:
        raise DownloadError("the connection failed") from error
    return bytes(content)
