#!/usr/bin/env python3
"""Prints each circle of imports between Rust files, and exits 1 if there is one.

A file imports another if its code names something that is defined there, in a `use` or by a path.
Re-exports are followed to the definition. `mod x;`, `pub use` and test code are not imports.

Usage: imports.py [SRC]
"""

import re
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

# Circles that lie wholly in this folder are allowed.
EXEMPT = "sketch/short"

COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL
)
TEST_ONLY = re.compile(r"#\[cfg\((?:all\()?test\b.*?\]")
USE = re.compile(r"\b(pub(?:\([^)]*\))?\s+)?use\s+([^;<]+);")
MOD = re.compile(r"\bmod\s+(\w+)\s*;")
ITEM = re.compile(r"(?m)^(?:pub(?:\(.*?\))? |const |unsafe |async )*(?:struct|enum|trait|type|fn|const|static) (\w+)")
PATH = re.compile(r"(?<![\w.])(?<!::)\w+(?:::\w+)*")


def without_tests(code: str) -> str:
    while attribute := TEST_ONLY.search(code):
        depth = 0
        for end in range(attribute.end(), len(code)):
            depth += (code[end] in "([{") - (code[end] in ")]}")
            is_field = code[end : end + 2] == ",\n"
            if depth < 0 or (depth == 0 and (code[end] in ";}" or is_field)):
                break
        code = code[: attribute.start()] + code[end + (depth == 0) :]
    return code


def expand(tree: str) -> Iterator[tuple[str, list[str]]]:
    """The name that each leaf of a `use` tree binds, and its path."""
    prefixes = [""]
    for text, delimiter in re.findall(r"([^{},]*)([{},]|$)", tree):
        if delimiter == "{":
            prefixes.append(prefixes[-1] + text.strip())
        elif text.strip():
            path, _, alias = (prefixes[-1] + text.strip()).partition(" as ")
            segments = path.removesuffix("::self").split("::")
            yield alias or segments[-1], segments
        if delimiter == "}":
            prefixes.pop()


class Module:
    """One file, and through `children` those that it declares."""

    def __init__(self, file: Path, parent: "Module | None" = None) -> None:
        code = without_tests(COMMENT_OR_LITERAL.sub("", file.read_text(encoding="utf-8")))
        self.file, self.parent = file, parent
        self.root: Module = parent.root if parent else self
        self.items = set(ITEM.findall(code))
        uses = [(public, name, path) for public, tree in USE.findall(code) for name, path in expand(tree)]
        self.bound = {name: path for _, name, path in uses if name != "*"}
        self.globs = [path[:-1] for _, name, path in uses if name == "*"]
        self.paths = [path for public, _, path in uses if not public]
        self.paths += [path.split("::") for path in PATH.findall(USE.sub("", code))]
        folder = file.parent if parent is None or file.name == "mod.rs" else file.with_suffix("")
        self.children: dict[str, Module] = {}
        for name in MOD.findall(code):
            flat = folder / f"{name}.rs"
            self.children[name] = Module(flat if flat.exists() else folder / name / "mod.rs", self)

    def walk(self) -> Iterator["Module"]:
        yield self
        for child in self.children.values():
            yield from child.walk()

    def imports(self) -> dict[Path, str]:
        """Each file that this one imports, with one of the names that it takes from there."""
        found = ((self.definer(path), path[-1]) for path in reversed(self.paths))
        return {module.file: name for module, name in found if module and module is not self}

    def definer(self, path: list[str], seen: tuple[object, ...] = ()) -> "Module | None":
        """The file that defines the item at `path`; None for a module or a name from elsewhere."""
        if not path or (self, path[0]) in seen:
            return None
        name, rest, seen = path[0], path[1:], (*seen, (self, path[0]))
        module = {"crate": self.root, "super": self.parent, "self": self, **self.children}.get(name)
        if module and rest:
            return module.definer(rest, seen[:-1])
        if name in self.items:
            return self
        choices = [self.bound[name] + rest] if name in self.bound else [glob + path for glob in self.globs]
        return next(filter(None, (self.definer(choice, seen) for choice in choices)), None)


def shortest_circle(imports: dict[Path, dict[Path, str]], first: Path, second: Path) -> list[Path]:
    """The shortest way from `first` through `second` back to `first`, or nothing."""
    ways, reached = [[first, second]], {second}
    for way in ways:
        if way[-1] == first:
            return way
        unreached = sorted(imports[way[-1]].keys() - reached)
        reached.update(unreached)
        ways += [[*way, file] for file in unreached]
    return []


def main() -> int:
    src = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent / "src"
    imports = {module.file: module.imports() for root in ("lib.rs", "main.rs") for module in Module(src / root).walk()}
    ways = [shortest_circle(imports, file, other) for file in sorted(imports) for other in sorted(imports[file])]
    circles = {frozenset(way): way for way in ways if not all(file.is_relative_to(src / EXEMPT) for file in way)}
    for way in circles.values():
        steps = (f" -> {to.relative_to(src)} ({imports[file][to]})" for file, to in pairwise(way))
        print(way[0].relative_to(src), *steps, sep="")
    return 1 if circles else 0


if __name__ == "__main__":
    sys.exit(main())
