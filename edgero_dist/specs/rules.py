"""The `exclude` of a spec."""

from dataclasses import dataclass
from functools import cache

from edgero_dist.parameters import Settings
from edgero_dist.specs.axis_values import MAX_AXIS_LENGTH, declared, preview, read_values, show
from edgero_dist.specs.document import Node
from edgero_dist.specs.space import Space
from edgero_dist.specs.study import Rule, Study

MAX_RULES = 1_000


@dataclass(frozen=True)
class WrittenRule:
    rule: Rule
    node: Node

    def under(self, fixed: Settings) -> Rule:
        """Return what is left of the rule once some parameters are fixed; empty if nothing."""
        if any(fixed[name] not in self.rule[name] for name in self.rule.keys() & fixed.keys()):
            return {}
        return {name: values for name, values in self.rule.items() if name not in fixed}

    def check_matches(self, study: Study) -> None:
        if study.matched_by(self.rule) is None:
            raise self.node.error(
                "This rule of exclude matches nothing: its values move together, and never meet "
                "in one point. Correct the rule, or remove it."
            )


def read_rules(node: Node | None, space: Space) -> list[WrittenRule]:
    if node is None or node.value is None:
        return []
    if len(items := node.items()) > MAX_RULES:
        raise node.error(
            f"exclude has {len(items):,} rules, above the limit of {MAX_RULES:,}; "
            "merge them: a rule may list several values of a parameter."
        )
    rules, room = [], MAX_AXIS_LENGTH
    values_of = cache(lambda name: dict.fromkeys(space.values_of(name)))
    for item in items:
        entries = item.entries("A rule of exclude", "{forecast_error: 0.6, edge_nodes: 5}")
        if not entries:
            raise item.error("This rule of exclude is empty; name a parameter, or remove it.")
        rule = {}
        for name, entry in entries.items():
            if name in ("method", "methods", "seed", "seeds"):
                raise entry.error(
                    f"exclude cannot name {name}: every point runs every method and seed. "
                    "Write a second spec for the points that need others."
                )
            values = read_values(declared(name, entry, space.lookup), entry)
            if (room := room - len(values)) < 0:
                raise entry.error(
                    f"exclude lists more than the limit of {MAX_AXIS_LENGTH:,} values; "
                    "narrow the axes instead."
                )
            taken = values_of(name)
            rule[name] = tuple(value for value in values if value in taken)
            # A range need not fall on the axis everywhere, but a stray listed value is a slip.
            ranged = any(isinstance(each.value, dict) for each in entry.items())
            if len(rule[name]) < (1 if ranged else len(values)):
                stray = next(value for value in values if value not in taken)
                raise entry.error(
                    f"In exclude, {name}: {show(stray)} matches nothing. {name} takes "
                    f"{preview(list(taken))}; correct the rule, or remove it.",
                    name,
                )
        rules.append(WrittenRule(rule, item))
    return rules
