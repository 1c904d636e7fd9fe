"""Fuzz one parser with atheris: python -m fuzz TARGET [libFuzzer's options]."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pillan.formats", "pillan.model", "pillan.seedlink"]):
    from fuzz.seeds import SEEDS, WORDS
    from fuzz.targets import TARGETS


def _escaped(word):
    return "".join(f"\\x{byte:02x}" for byte in word.encode())


if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
    sys.exit(f"Name one of {', '.join(TARGETS)}.")
name, *options = sys.argv[1:]
folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-"))
for number, seed in enumerate(SEEDS[name]):
    (folder / f"seed-{number}").write_bytes(seed)
words = folder.with_suffix(".dict")
words.write_text("".join(f'"{_escaped(each)}"\n' for each in WORDS))
limits = ["-max_total_time=90", "-timeout=10", "-rss_limit_mb=1024", "-max_len=2048"]
atheris.Setup(
    [sys.argv[0], *limits, f"-dict={words}", f"-artifact_prefix={folder}/", *options, str(folder)],
    TARGETS[name],
)
atheris.Fuzz()
