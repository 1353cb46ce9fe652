"""A method of your own: place the site that saves most, until none saves anything."""

import numpy as np

from edgero_dist import Instance, Parameters, Plan


def greedy(instance: Instance, parameters: Parameters, seed: int) -> Plan:
    sites = np.arange(len(instance.site_names))
    cost, plan = np.inf, serve_peaks(instance, sites < 0)[1]
    while not plan.placed.all():
        trials = (serve_peaks(instance, plan.placed | (sites == j)) for j in sites[~plan.placed])
        next_cost, next_plan = min(trials, key=lambda trial: trial[0])
        if next_cost >= cost and plan.placed.sum() >= instance.min_sites:
            break
        cost, plan = next_cost, next_plan
    return plan


def serve_peaks(instance: Instance, placed: np.ndarray) -> tuple[float, Plan]:
    """Buy for every access point's own peak at its cheapest nodes. Return the cost and the plan."""
    per_request = instance.vcpu_per_request
    room = np.append(instance.capacity * placed, np.inf)  # The last node is the cloud.
    bought, delay_cost = np.zeros(len(room)), 0.0
    for peak, delays in zip(instance.uncertainty.peaks, instance.node_delays, strict=True):
        needed = peak * per_request
        delay_prices = instance.delay_cost * delays / per_request
        for node in np.argsort(instance.node_prices + delay_prices):
            if (vcpus := min(needed, room[node] - bought[node])) > 0:
                bought[node] += vcpus
                needed -= vcpus
                delay_cost += vcpus * delay_prices[node]
    plan = Plan(placed, bought[:-1], bought[-1])
    return plan.payment(instance).total + delay_cost, plan
