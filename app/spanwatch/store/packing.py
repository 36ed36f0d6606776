"""Named arrays and a JSON header as one small blob.

The format is zlib over: a line of JSON with the header and each array's shape, then all the values
as little-endian float32, every value's first byte first, which lets like bytes compress together.
"""

import json
import zlib
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from spanwatch.base.arrays import Array


def pack(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    shapes = {name: array.shape for name, array in arrays.items()}
    values = np.concatenate([array.ravel() for array in arrays.values()]).astype("<f4")
    text = json.dumps({"header": header, "shapes": shapes}, separators=(",", ":"))
    return zlib.compress(
        text.encode() + b"\n" + values.view(np.uint8).reshape(-1, 4).T.tobytes(), 3
    )


def unpack(blob: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    text, _, data = zlib.decompress(blob).partition(b"\n")
    described, arrays, done = json.loads(text), {}, 0
    values = np.frombuffer(data, np.uint8).reshape(4, -1).T.copy().view("<f4").astype(float)
    for name, shape in described["shapes"].items():
        arrays[name] = values[done : (done := done + prod(shape))].reshape(shape)
    return described["header"], arrays
