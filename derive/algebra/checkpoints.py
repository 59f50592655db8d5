"""Finished primes on disk, so that an interrupted derivation resumes.

A checkpoint is scratch: one that is missing, damaged or unwritable costs time and nothing else.
"""

import logging
import shutil
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import numpy as np

from derive.algebra.modular import Image
from derive.files import write_atomically

log = logging.getLogger(__name__)


class Checkpoints:
    """One file for each prime: a SHA-256 line, then the image as 64-bit integers."""

    def __init__(self, root: Path | None, key: str) -> None:
        self.key = key
        self.folder = root / f"primes-{key[:24]}" if root else None

    def load(self) -> list[Image]:
        images = {}
        for path in sorted(self.folder.glob("*.prime")) if self.folder else []:
            if image := self._read(path):
                images[image.prime] = image
            else:
                log.warning("the checkpoint %s is damaged; that prime is computed again", path)
        if images:
            log.info("resuming from %d finished primes", len(images))
        return list(images.values())

    def save(self, image: Image) -> None:
        if not self.folder:
            return
        parts = [part for pair in image.fractions for part in pair]
        header = [image.prime, len(parts), *map(len, parts)]
        body = b"".join(np.array(words, "<i8").tobytes() for words in (header, *parts))
        try:
            write_atomically({self.folder / f"{image.prime}.prime": self._seal(body) + body})
        except OSError as error:
            log.warning("going on without checkpoints: %s: %s", self.folder, error.strerror)
            self.folder = None

    def clear(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _seal(self, body: bytes) -> bytes:
        return sha256(self.key.encode() + body).hexdigest().encode() + b"\n"

    def _read(self, path: Path) -> Image | None:
        try:
            file = BytesIO(path.read_bytes())
        except OSError:
            return None
        seal, body = file.readline(), file.read()
        if seal != self._seal(body):
            return None
        words = np.frombuffer(body, "<i8")
        prime, count = words[:2].tolist()
        lengths, rest = words[2 : 2 + count], words[2 + count :]
        parts = [part.tolist() for part in np.split(rest, np.cumsum(lengths)[:-1])]
        return Image(prime, list(zip(parts[::2], parts[1::2], strict=True)))
