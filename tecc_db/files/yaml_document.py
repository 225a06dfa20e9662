"""YAML, with every scalar as text: a device called `no` or `007` keeps its name."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from typing import Any, ClassVar, NamedTuple

import yaml

from tecc_db.errors import InputError
from tecc_db.files import limits
from tecc_db.files.documents import Document, Path, twice
from tecc_db.files.foreign import not_read

_KEPT_TAGS = ("tag:yaml.org,2002:merge", "tag:yaml.org,2002:null")
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers: ClassVar[dict[str, list[Any]]] = {
        first: [resolver for resolver in resolvers if resolver[0] in _KEPT_TAGS]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


# A tag such as !!int changes nothing either.
for _tag in ("int", "float", "bool", "timestamp", "binary"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_yaml_str)


class _Extent(NamedTuple):
    """What an anchor stands for."""

    values: int
    characters: int
    depth: int


def parse_yaml(data: bytes) -> Document:
    if re.search(rb"^[ \t]*+\{(\{-? *+(range|if|\$)|%)", data, re.MULTILINE):
        raise not_read("a template", "Render it first, as containerlab does when it deploys a lab.")
    if data.count(b"\n%") > limits.MAX_DEPTH:  # libyaml compares each with all before it
        raise InputError(
            f"the file has more directives than the limit of {limits.MAX_DEPTH}. Remove the lines "
            "that begin with %."
        )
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
    used = limits.Allowance(len(data), "aliases", "Write their values out.")
    anchors: dict[str | None, _Extent] = {}
    # For each open collection: its anchor, what was used before it, and the deepest level in it.
    opened: list[tuple[str | None, int, int]] = []
    deepest = [0]
    for event in yaml.parse(data, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.CollectionEndEvent):
            (anchor, values, characters), bottom = opened.pop(), deepest.pop()
            size = used.values - values, used.characters - characters
            anchors[anchor] = _Extent(*size, bottom - len(opened))
            deepest[-1] = max(deepest[-1], bottom)
            continue
        extent = _Extent(1, len(getattr(event, "tag", None) or ""), 0)
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, used.values, used.characters))
            deepest.append(0)
            # Until it ends, an alias of it is a circle.
            anchors[event.anchor] = _Extent(limits.MAX_VALUES, 0, 0)
        elif isinstance(event, yaml.ScalarEvent):
            if len(event.value) > limits.MAX_FIELD_LENGTH:
                raise limits.field_too_long(f"line {line}")
            extent = anchors[event.anchor] = _Extent(1, extent.characters + len(event.value), 0)
        elif isinstance(event, yaml.AliasEvent):
            extent = anchors.get(event.anchor, extent)
        deepest[-1] = max(deepest[-1], len(opened) + extent.depth)
        if deepest[-1] > limits.MAX_DEPTH:
            raise limits.nested_too_deeply(f"line {line}")
        used.spend(extent.values, extent.characters, line)
        limits.check_values(used.values, limits.MAX_YAML_VALUES)


def _refuse_twins(root: yaml.Node) -> None:
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            names = Counter(key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode))
            del names["<<"]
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
