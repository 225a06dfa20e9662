"""What a network means to its operator. Each field is a policy's key, a flag and a keyword."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeAlias

from tecc_db.errors import InputError, near_matches

# A key, a name, a pattern, `attribute=pattern`, or a table of attributes and patterns.
Term: TypeAlias = int | str | float | bytes | Mapping[str, Any]
Selector: TypeAlias = Term | Iterable[Term]


class Setting(NamedTuple):
    """How one option is given. A selector and a list of names repeat, and add to the policy's."""

    takes: Literal["selector", "names", "name", "switch", "count"]
    flag: str
    metavar: str
    help: str

    @property
    def repeats(self) -> bool:
        return self.takes in ("selector", "names")


def _setting(takes: Any, flag: str, metavar: str, text: str) -> Any:
    setting = Setting(takes, flag, metavar, text)
    default = () if setting.repeats else False if takes == "switch" else None
    return field(default=default, metadata={"setting": setting})


def _nodes(flag: str, text: str) -> Any:
    return _setting("selector", flag, "NODES", text)


@dataclass(frozen=True)
class FailureOptions:
    """The options of a failure model. docs/policy.md explains each."""

    anchors: tuple[Term, ...] = _nodes("--anchor", "what the others must reach, such as a gateway")
    endpoints: tuple[Term, ...] = _nodes(
        "--endpoint", "nodes that carry no transit, such as servers"
    )
    no_transit: tuple[Term, ...] = _nodes(
        "--no-transit", "nodes that no path leaves again, such as a branch"
    )
    ignore_links: tuple[Term, ...] = _setting(
        "selector", "--ignore-link", "LINKS", "ids, names or patterns of links to take out"
    )
    ignore: tuple[Term, ...] = _nodes("--ignore", "nodes to take out of the graph")
    scope: tuple[Term, ...] = _nodes(
        "--scope", "the nodes to judge; paths may run through the rest"
    )
    fail_together: tuple[str, ...] = _setting(
        "names", "--fail-together", "ATTRIBUTE", "nodes that share it fail as one"
    )
    node_failures: bool = _setting("switch", "--node-failures", "", "a node can fail too")
    also_fail: tuple[str, ...] = _setting(
        "names", "--also-fail", "KIND", "card, power or provider: these can fail too"
    )
    supplies: tuple[str, ...] = _setting(
        "names", "--supply", "ATTRIBUTE", "a node works while any one of its values does"
    )
    weight: str | None = _setting(
        "name", "--weight", "ATTRIBUTE", "a number by which nodes count, such as customers"
    )
    impact: tuple[str, ...] = _setting(
        "names", "--impact", "ATTRIBUTE", "list its values among those cut off, such as tenant"
    )
    max_steps: int | None = _setting("count", "--max-steps", "N", "how far a search may go")

    @classmethod
    def of(cls, **given: Any) -> FailureOptions:
        """The options in keyword arguments, where one value stands for a list of itself."""
        for unknown in given.keys() - SETTINGS.keys():
            raise InputError(f"There is no option {unknown!r}.{near_matches(unknown, SETTINGS)}")
        if (steps := given.get("max_steps")) is not None and steps < 1:
            raise InputError(f"--max-steps is {steps}. Give 1 or more.")
        values: dict[str, Any] = {
            name: tuple(as_list(value)) if SETTINGS[name].repeats else value
            for name, value in given.items()
            if value is not None
        }
        return cls(**values)

    def __or__(self, more: FailureOptions) -> FailureOptions:
        """Both together. Lists are joined, and of single values `more`'s comes first."""
        values = {
            name: own + getattr(more, name)
            if SETTINGS[name].repeats
            else getattr(more, name) or own
            for name, own in vars(self).items()
        }
        return FailureOptions(**values)


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(FailureOptions)}


def as_list(values: Any) -> list[Any]:
    """A list. One key stands for a list of itself, so text is never taken letter by letter."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        values = [values]
    return [value.item() if hasattr(value, "item") else value for value in values]
