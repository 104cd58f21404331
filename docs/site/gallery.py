"""The gallery: for each script in fe_examples/, its picture, its docstring and its code."""

import ast
import re
from pathlib import Path

from pictures import SCRIPTS, picture_of

NO_PICTURE = "*The picture needs FEniCSx: run `make test-fenicsx` once, then `make docs` again.*"


def pages() -> dict[str, str | bytes]:
    """The content of each page and picture, by its path in the site."""
    files: dict[str, str | bytes] = {}
    index = ["# Gallery", "Each picture comes from running the script behind it."]
    for script in SCRIPTS:
        name, code = script.stem, script.read_text("utf-8")
        title = name.replace("_", " ").title()
        description = ast.get_docstring(ast.parse(code)) or ""
        if picture_of(script).exists():
            files[f"gallery/{name}.png"] = picture_of(script).read_bytes()
            picture = f"![{title}: the results]({name}.png)"
        else:
            picture = NO_PICTURE
        files[f"gallery/{name}.md"] = "\n\n".join(
            [f"# {title}", description, picture, _listing(script, code)]
        )
        index += [f"## [{title}]({name}.md)", description, picture]
    names = "\n".join(script.stem for script in SCRIPTS)
    files["gallery/index.md"] = "\n\n".join([*index, f"```{{toctree}}\n:hidden:\n{names}\n```"])
    return files


def _listing(script: Path, code: str) -> str:
    """The command and the code, whose docstring stands above it already."""
    body = re.sub(r'\A""".*?"""\s*', "", code, flags=re.DOTALL)
    return f"```sh\npython -m umat_nn.fe_examples.{script.stem}\n```\n\n```python\n{body}```"
