"""Redraw the pictures in plotting.md: each is the figure made by the code block above it."""

import re
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).parent
BLOCK_AND_PICTURE = re.compile(r"^```python\n(.*?)^```\n\n!\[.*?\]\((.*?)\)", re.M | re.S)

if __name__ == "__main__":
    namespace = {}
    for code, picture in BLOCK_AND_PICTURE.findall((DOCS / "plotting.md").read_text()):
        exec(code, namespace)
        pyplot.gcf().set_size_inches(8, 3.4)
        pyplot.savefig(DOCS / picture, dpi=80)
        pyplot.close("all")
