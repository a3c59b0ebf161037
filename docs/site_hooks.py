"""What MkDocs adds to the Markdown pages: the README, the files that pages link to, and the API reference."""

from __future__ import annotations

import importlib
import inspect
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
#: Pages that live outside `docs/`, by their place in the site.
OUTSIDE = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
#: Every name in their `__all__` is documented, under the first of them that has it.
PUBLIC = ("", ".cases", ".files", ".report", ".uncertainty", ".problem", ".plan", ".planning", ".solvers")
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: Any) -> Files:
    for page, path in OUTSIDE.items():
        files.append(File.generated(config, page, content=(ROOT / path).read_text(encoding="utf-8")))
    linked = {
        _in_repository(file.src_uri, link)
        for file in files.documentation_pages()
        for link in LINK.findall(file.content_string)
    }
    for path in sorted(linked):
        if (page := _in_site(path)).startswith("source/") and (ROOT / path).exists():
            files.append(File.generated(config, page, content=_listing(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    name = page.file.src_uri
    if name.startswith("source/"):
        return markdown
    markdown = LINK.sub(lambda link: _in_site(_in_repository(name, link[0])), markdown)
    return markdown + "".join(_api_reference()) if name == "api.md" else markdown


def _in_repository(page: str, link: str) -> str:
    return posixpath.normpath(link if page in OUTSIDE else f"docs/{link}")


def _in_site(path: str) -> str:
    pages = {source: page for page, source in OUTSIDE.items()}
    return pages.get(path, path.removeprefix("docs/") if path.startswith("docs/") else f"source/{path}.md")


def _listing(path: str) -> str:
    """A page with a file, or with the scripts of a folder."""
    target = ROOT / path
    parts = [f"# `{path}`\n"]
    for file in sorted(target.glob("*.py")) if target.is_dir() else [target]:
        heading = f"## `{file.name}`\n\n" if target.is_dir() else ""
        parts.append(f"{heading}````{file.suffix[1:]}\n{file.read_text(encoding='utf-8')}````\n")
    return "\n".join(parts)


def _api_reference() -> Iterator[str]:
    seen = set()
    for package in (importlib.import_module(f"pyomo_fleet{suffix}") for suffix in PUBLIC):
        yield f"\n## `{package.__name__}`\n"
        for name in package.__all__:
            each = getattr(package, name)
            if not inspect.ismodule(each) and each not in seen:
                seen.add(each)
                options = f"{{heading: {name}, toc_label: {name}, show_root_full_path: false}}"
                yield f"\n::: {each.__module__}.{each.__qualname__}\n    options: {options}\n"
