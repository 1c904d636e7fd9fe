import re
from collections import Counter
from pathlib import Path

# One is in the OpenAPI file, and the other in the manual's examples.
FIXED = {"EventRow"}


def test_a_class_name_means_one_thing():
    sources = (Path(__file__).parents[1] / "service").rglob("*.py")
    names = Counter(
        name
        for each in sources
        for name in re.findall(r"^class ([A-Z]\w*)", each.read_text(), re.M)
    )
    assert {name for name, count in names.items() if count > 1} == FIXED
