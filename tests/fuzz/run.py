"""Fuzz a reader with atheris (`pip install atheris`); further flags go to libFuzzer.

python tests/fuzz/run.py program -max_total_time=600
python tests/fuzz/run.py terms -max_total_time=600
python tests/fuzz/run.py ppddl -max_total_time=600
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["mcap"]):
    from fuzz_targets import TARGETS

    # The package imports these on first use, which would be too late.
    from mcap import load_domain, normalize  # noqa: F401

if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
    sys.exit(__doc__)
target, samples, pieces = TARGETS[sys.argv[1]]
corpus = Path(tempfile.mkdtemp(prefix="mcap-corpus-"))
for number, sample in enumerate(samples):
    (corpus / str(number)).write_text(sample, encoding="utf-8")
# Coverage sees neither into regular expressions nor into Prolog, so name the tokens.
words = corpus.with_suffix(".dict")
escaped = ("".join(f"\\x{byte:02x}" for byte in piece.encode()) for piece in pieces)
words.write_text("".join(f'"{word}"\n' for word in escaped), encoding="ascii")
flags = [
    f"-dict={words}",
    f"-max_len={max(600, 2 * max(map(len, samples)))}",
    "-timeout=20",
    "-print_final_stats=1",
    f"-artifact_prefix={corpus}/",
]
atheris.Setup([sys.argv[0], str(corpus), *flags, *sys.argv[2:]], target)
atheris.Fuzz()
