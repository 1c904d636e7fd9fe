"""`python -m benchmarks [NAME...]`: each prints what it measures, then one line of JSON."""

import json
import os
import sys
from importlib import import_module
from pathlib import Path

# Before NumPy loads: every comparison is on a stated number of threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

modules = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
known = {module.replace("_", "-"): module for module in modules}
chosen = [name.replace("_", "-") for given in sys.argv[1:] for name in given.split(",")]
if unknown := [name for name in chosen if name not in known]:
    print(f"There is no benchmark {unknown[0]}: use one of {', '.join(known)}.", file=sys.stderr)
    sys.exit(2)
for name in chosen or known:
    result = import_module(f"benchmarks.{known[name]}").run()
    print(json.dumps({"benchmark": name, **result}), flush=True)
