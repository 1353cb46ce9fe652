"""Constraints of your own. They may use any further column of the table of sites."""

from pyomo.environ import ConcreteModel, Constraint

from edgero_dist import Instance


def one_site_per_operator(model: ConcreteModel, instance: Instance) -> None:
    sites_of: dict[str, list[str]] = {}
    for site, operator in zip(instance.site_names, instance.site_columns["operator"], strict=True):
        sites_of.setdefault(operator, []).append(site)
    model.one_site_per_operator = Constraint(
        list(sites_of),
        rule=lambda model, operator: sum(model.placed[site] for site in sites_of[operator]) <= 1,
    )
