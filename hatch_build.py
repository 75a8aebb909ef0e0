"""Builds a wheel with one import name. The checkout and the editable install stay flat.

Every layer goes to `bidscreen/_layers/`, and its imports get that prefix. Line numbers do not change.
"""

import ast
import os
import re
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "bidscreen"
PREFIX = f"{PACKAGE}._layers"
# Module names of release 1.0.0, each shipped as a copy of the forwarding module that succeeds it.
# Their folder has no __init__.py, so a user's own `pipelines` package comes first.
RELEASED = {
    "pipelines/definitions.py": "bidscreen/definitions.py",
    "pipelines/history.py": "bidscreen/run_history.py",
    "pipelines/scale_out/launcher.py": "bidscreen/run_launcher.py",
}
_TAKE_A_MODULE_NAME = {"import_module", "__import__", "PackageLoader", "files"}


class NestLayers(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        layers, nest = self.config["layers"], PREFIX.replace(".", "/")
        files = {f"{nest}/__init__.py": b'"""The layers below the API. Private: import `bidscreen`."""\n'}
        for package in (PACKAGE, *layers):
            for name in self._files_of(package):
                content = Path(self.root, name).read_bytes()
                target = name if package == PACKAGE else f"{nest}/{name}"
                files[target] = prefixed(content, layers, name) if name.endswith(".py") else content
        files |= {released: files[successor] for released, successor in RELEASED.items()}
        for target, content in files.items():
            staged = Path(self._staging.name, target)
            staged.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(content)
            build_data["force_include"][str(staged)] = target

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()

    def _files_of(self, package: str) -> Iterator[str]:
        """Every file that neither .gitignore nor `exclude` leaves out."""
        is_excluded = self.build_config.path_is_excluded
        for folder, subfolders, names in os.walk(Path(self.root, package)):
            inside = Path(folder).relative_to(self.root).as_posix()
            subfolders[:] = sorted(name for name in subfolders if not is_excluded(f"{inside}/{name}/"))
            yield from (f"{inside}/{name}" for name in sorted(names) if not is_excluded(f"{inside}/{name}"))


def prefixed(source: bytes, layers: Collection[str], file_name: str = "<source>") -> bytes:
    """The source, with every import of a layer pointing under PREFIX."""

    def is_layer(module: object) -> bool:
        return isinstance(module, str) and module.partition(".")[0] in layers

    imports: list[ast.Import | ast.ImportFrom] = []
    for node in ast.walk(ast.parse(source, file_name)):
        match node:
            case ast.ImportFrom(module=module, level=0) if is_layer(module):
                imports.append(node)
            case ast.Import(names=names) if any(is_layer(alias.name) for alias in names):
                imports.append(node)
            case ast.Call(
                func=ast.Name(id=called) | ast.Attribute(attr=called),
                args=[
                    ast.Constant(value=module) | ast.JoinedStr(values=[ast.Constant(value=module), *_]),
                    *_,
                ],
            ) if called in _TAKE_A_MODULE_NAME and is_layer(module):
                raise ValueError(
                    f"{file_name}:{node.lineno}: {module!r} has another name in the wheel. "
                    "Derive it from __name__ or __package__."
                )

    starts = [0]
    for line in source.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    # From the end, so that the offsets still to be used stay true.
    for node in sorted(imports, key=lambda node: (node.lineno, node.col_offset), reverse=True):
        assert node.end_lineno and node.end_col_offset
        start, end = (
            starts[node.lineno - 1] + node.col_offset,
            starts[node.end_lineno - 1] + node.end_col_offset,
        )
        if isinstance(node, ast.ImportFrom):
            text = re.sub(r"^from[\s\\]+", rf"\g<0>{PREFIX}.", source[start:end].decode())
        else:
            text = "; ".join(
                _nested_import(alias) if is_layer(alias.name) else f"import {ast.unparse(alias)}"
                for alias in node.names
            )
            text = text.replace(" ", " " + "\\\n" * (node.end_lineno - node.lineno), 1)
        source = source[:start] + text.encode() + source[end:]
    return source


def _nested_import(alias: ast.alias) -> str:
    if alias.asname:
        return f"import {PREFIX}.{alias.name} as {alias.asname}"
    layer, _, submodule = alias.name.partition(".")
    # `import a.b` loads b, and binds only a.
    loading = f'__import__("{PREFIX}.{alias.name}"); ' if submodule else ""
    return f"from {PREFIX} import {layer}; {loading}".removesuffix("; ")
