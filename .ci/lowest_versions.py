"""Print each dependency at its lower bound, as a constraints file for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    if ";" in requirement:  # a further bound for one platform
        continue
    bound = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if not bound:
        raise SystemExit(f"pyproject.toml: give {requirement} a lower bound, as in name>=1.2")
    print(f"{bound[1]}=={bound[2]}")
