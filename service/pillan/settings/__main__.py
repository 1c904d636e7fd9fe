"""`python -m pillan.settings FILE` brings the reference at the end of FILE up to date."""

import sys
from pathlib import Path

from pillan.settings.write import reference_markdown

page = Path(sys.argv[1])
introduction = page.read_text(encoding="utf-8").partition("### ")[0]
page.write_text(introduction + reference_markdown(), encoding="utf-8")
