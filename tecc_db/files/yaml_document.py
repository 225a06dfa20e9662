"""YAML, with every scalar as text: a device called `no` or `007` keeps its name."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from typing import Any, ClassVar

import yaml

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.documents import Document, Path, twice
from tecc_db.files.foreign import not_read

_KEPT_TAGS = ("tag:yaml.org,2002:merge", "tag:yaml.org,2002:null")
_FREE_VALUES = 1_000_000
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar[dict[str, list[Any]]] = {
        first: [resolver for resolver in resolvers if resolver[0] in _KEPT_TAGS]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def parse_yaml(data: bytes) -> Document:
    if re.search(rb"^\s*\{\{-? *(range|if|\$)|^\s*\{%", data, re.MULTILINE):
        raise not_read("a template", "Render it first, as containerlab does when it deploys a lab.")
    try:
        _check_size(data)
        loader = _Loader(data)
        root = loader.get_single_node()
        if root is None:
            raise InputError("the file is empty. Export it again.")
        _refuse_twins(root)
        return Document(loader.construct_document(root), partial(_lines, root))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{f'line {mark.line + 1}' if mark else 'the file'} is not valid YAML "
            f"({getattr(error, 'problem', error)}). Correct it, or export the file again."
        ) from None


def _check_size(data: bytes) -> None:
    """Aliases of aliases would let a few lines stand for more than any memory holds."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(data, _Loader):
        place = f"line {event.start_mark.line + 1}" if event.start_mark else "the file"
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            if event.anchor:  # until it ends, an alias of it is a circle
                sizes[event.anchor] = _FREE_VALUES + len(data)
            if len(opened) > limits.MAX_DEPTH:
                raise limits.nested_too_deeply(place)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor or ""] = total - start
        total += sizes.get(event.anchor or "", 1) if isinstance(event, yaml.AliasEvent) else 1
        if total > _FREE_VALUES + len(data):
            raise InputError(f"the aliases up to {place} repeat too much. Write their values out.")


def _refuse_twins(root: yaml.Node) -> None:
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            names = Counter(str(key.value) for key, _ in node.value if key.value != "<<")
            if names and names.most_common(1)[0][1] > 1:
                raise twice(names.most_common(1)[0][0])
            waiting += [value for _, value in node.value]


def _lines(node: yaml.Node, path: Path) -> list[int]:
    for member in path:
        if not isinstance(node, yaml.MappingNode):
            return []
        node = next((value for key, value in node.value if key.value == member), node)
    items = node.value if isinstance(node, yaml.SequenceNode) else []
    return [item.start_mark.line + 1 for item in items]
