"""Cut the power at every write and sync of a program, SQLite's included.

The program runs once under strace. Its system calls are then replayed on a model of a disk that
keeps a file's data only once that file is synced, and a name only once its folder is synced.
"""

import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT, need

_CALLS = (
    "/^(openat|close|write|pwrite64|ftruncate|f(data)?sync|(rename|unlink|mkdir)(at2?)?|rmdir)$"
)
_LINE = re.compile(r"(\w+)\((.*)\)\s+= (\d+)")


def _decode(text):
    return bytes.fromhex(text.replace("\\x", ""))


class Node:
    """A file's bytes or a folder's entries: as the program sees them, and as the disk has them."""

    def __init__(self, content):
        self.seen, self.durable = content, content.copy()

    @classmethod
    def read(cls, path):
        if path.is_dir():
            return cls({child.name: cls.read(child) for child in path.iterdir()})
        return cls(bytearray(path.read_bytes()))

    def after_cut(self, how, rng):
        if isinstance(self.seen, dict):
            entries = self.durable if how == "nothing unsynced" else self.seen
            kept = {name: node for name, node in entries.items() if not name.endswith("-shm")}
            return tuple((name, node.after_cut(how, rng)) for name, node in sorted(kept.items()))
        if how == "everything":
            return bytes(self.seen)
        data = bytearray(self.durable)
        if how == "garbled" and len(self.seen) > len(data):
            fresh = self.seen[len(data) :]
            half = len(fresh) // 2
            data += fresh[:half] + rng.randbytes(len(fresh) - half)
        return bytes(data)


def _restore(path, image):
    if isinstance(image, bytes):
        path.write_bytes(image)
        return
    path.mkdir()
    for name, child in image:
        _restore(path / name, child)


def cuts(script, root, scratch):
    """Run a script, which may print marks. For each state that a cut could leave `root` in, yield
    a folder in that state and the marks that had been printed by then."""
    disk, log = Node.read(root), scratch / "trace"
    trace = [need("strace"), "-xx", "-y", "-s", "99999999", "-e", f"trace={_CALLS}", "-o", log]
    prelude = f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})\n"
    subprocess.run(
        [*trace, sys.executable, "-uc", prelude + script, root], check=True, stdout=subprocess.PIPE
    )
    files, printed, seen = {}, "", set()

    def find(path):
        node = disk
        for part in path.relative_to(root).parts:
            node = node.seen[part]
        return node

    for call, arguments, result in _LINE.findall(log.read_text()):
        texts = [_decode(text) for text in re.findall(r'"([^"]*)"', arguments)]
        descriptor = int(arguments.split("<")[0]) if arguments[0].isdigit() else None
        if call == "write" and descriptor == 1:
            printed += texts[0].decode()
        elif call == "close":
            files.pop(descriptor, None)
            continue
        elif call in ("write", "pwrite64", "ftruncate", "fsync", "fdatasync"):
            if descriptor not in files:
                continue
            _change_file(files[descriptor], call, arguments, texts, int(result))
        else:
            base = re.match(r"\w+<([^>]*)>", arguments)
            paths = [Path(_decode(base[1]).decode() if base else "", t.decode()) for t in texts]
            if not paths[0].is_relative_to(root):
                continue
            if call == "openat":
                if "O_CREAT" in arguments:
                    find(paths[0].parent).seen.setdefault(paths[0].name, Node(bytearray()))
                files[int(result)] = [find(paths[0]), 0]
                if "O_TRUNC" in arguments:
                    find(paths[0]).seen.clear()
            elif call.startswith("mkdir"):
                find(paths[0].parent).seen[paths[0].name] = Node({})
            else:
                node = find(paths[0].parent).seen.pop(paths[0].name)
                if call.startswith("rename"):
                    find(paths[1].parent).seen[paths[1].name] = node
        for how in ("nothing unsynced", "names only", "garbled", "everything"):
            state = disk.after_cut(how, random.Random(0)), tuple(printed.split("\n")[:-1])
            if hash(state) not in seen:
                seen.add(hash(state))
                shutil.rmtree(scratch / "cut", ignore_errors=True)
                _restore(scratch / "cut", state[0])
                yield scratch / "cut", state[1]
    assert disk.after_cut("everything", None) == Node.read(root).after_cut("everything", None), (
        "the model of the disk has missed a system call"
    )


def _change_file(file, call, arguments, texts, result):
    node = file[0]
    if call in ("fsync", "fdatasync"):
        node.durable = node.seen.copy()
    elif call == "ftruncate":
        size = int(arguments.rsplit(",", 1)[1])
        node.seen[:] = node.seen[:size].ljust(size, b"\0")
    else:
        at = int(arguments.rsplit(",", 1)[1]) if call == "pwrite64" else file[1]
        node.seen[:] = node.seen.ljust(at, b"\0")
        node.seen[at : at + result] = texts[0][:result]
        file[1] += result * (call == "write")
