"""MkDocs hooks. They add the two references, and the linked files of the repository that are outside docs/.

Links are written as they work in the repository, and are turned here into links of the site.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File
from site_references import api_page, command_page

ROOT = Path(__file__).parent.parent
_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def _place(path: str) -> str:
    """Where a file of the repository stands in the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return "index.md" if path == "README.md" else f"repository/{path.removesuffix('.md')}.md"


def _targets(path: str, text: str) -> list[str]:
    return [posixpath.normpath(posixpath.join(posixpath.dirname(path), link)) for link in _LINK.findall(text)]


def _page(path: str) -> str:
    text = (ROOT / path).read_text(encoding="utf-8")
    if not path.endswith(".md"):
        language = "python" if path.endswith((".py", "Snakefile")) else "text"
        return f"# {path}\n\n```{language}\n{text}```\n"
    places = (
        posixpath.relpath(_place(each), posixpath.dirname(_place(path))) for each in _targets(path, text)
    )
    return _LINK.sub(lambda _: next(places), text)


def on_files(files: Any, config: Any) -> Any:
    waiting = ["README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    pages = {"api.md": api_page(), "commands.md": command_page()}
    for path in waiting:  # it grows as links are found; one that leads nowhere is left for MkDocs to report
        if _place(path) not in pages and (ROOT / path).is_file():
            pages[_place(path)] = _page(path)
            text = (ROOT / path).read_text(encoding="utf-8") if path.endswith(".md") else ""
            waiting += [each for each in _targets(path, text) if not each.startswith("docs/")]
    for place, text in pages.items():
        if replaced := files.get_file_from_path(place):
            files.remove(replaced)
        files.append(File.generated(config, place, content=text))
    return files
