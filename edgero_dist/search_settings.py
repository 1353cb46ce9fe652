"""How the searches share out their effort. No value here can make an answer wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    # Rounds of cuts
    rounds: int = 3
    """At fractional solutions, before a split. More gain less than splitting does."""
    rounds_with_failures: int = 1
    """The relaxation is then too weak to be worth more."""
    root_rounds: int = 300
    """With many sites the root is solved to the end, as all branches use its cuts."""
    precise_rounds: int = 25
    """A placement of few sites gets this many to reach full precision, which is cheap there."""
    most_whole_rounds: int = 5000
    """Hundreds may be needed with many sites. More means that rounding undoes each round's cuts."""
    rough_breach: float = 1e-4
    """While the placement is fractional, smaller breaches are not worth a cut."""
    punctual_margin: float = 0.9
    """Lateness is looked for from this share of the cost at which it is possible, since the
    quick ascent may have missed a costlier scenario."""
    cuts_kept: int = 200
    cuts_kept_per_node: int = 12
    """The pool must outsize the tableau. A larger one costs more to scan than it saves."""

    # Where cuts are taken
    few_sites: int = 8
    """Up to so many placed sites, Kelley's method is as quick as in-out, and ends at a vertex."""
    in_out_step: float = 0.3
    """How far from the inner point toward the outer. From 0.15 to 0.5 the rounds hardly differ,
    and at 1 they are over three times as many."""
    least_inner_z: float = 0.01
    least_mean_z: float = 0.003
    """The z of a site that the LP has left falls geometrically, at the inner point and in Kelley's
    running mean. Below these it is dropped, which keeps the routings small."""
    first_capacity: float = 1.3
    """For each request at the first inner point. Routing is slowest where none is spare."""

    # The tree
    pseudocost_prior: float = 0.3
    """Weight of the mean pseudocost, in tries, for a column that has seldom been branched on."""
    least_move: float = 0.01
    """A split that moved its column by less is counted as this, or noise would pass for a gain."""
    diving_share: float = 0.15
    """Of all routings, how many go to dives after the first."""
    fixed_in_dive: float = 0.25
    """Of the fractional columns, how many one step of a dive fixes."""

    # Location for one demand
    headroom: float = 0.5
    """How far σ may rise in one go, in typical steps from a request's first route to its fourth.
    From 0.4 to 1 the trees are alike, and less keeps fewer pairs."""
    volume_steps: int = 60
    """In one go. Most branches are split or closed after 40."""
    root_goes: int = 5
    most_goes: int = 20
    """At a branch whose σ keep pressing against their headroom, which doubles each time."""
    branches_before_placement: int = 20
    """They bring the first placement from about 2% above the best to 0.5%."""

    # Neighbourhoods of the best plan
    first_neighbourhood: int = 4
    """Its placed sites. Fewer allow little more than one swap, and more need too many branches."""
    neighbourhood_growth: int = 2
    """After a tour of the map without a gain."""
    widest_neighbourhood: float = 0.6
    """Of all placed sites. Beyond that share, the whole tree is as quick."""
    neighbourhood_branches: int = 100
    """Most gains come within half as many."""
    neighbourhood_share: float = 0.3
    """Of all routings, how many may go to neighbourhoods since the last gain."""

    # The proof of a plan
    ignored_miss: float = 0.4
    """Of the tolerance, how much cost the cuts may miss: the proof itself stops within 0.5."""
    urgent_proof: int = 20
    """While the best plan's proof is the greater part of the gap, it may take so many routings for
    each of the tree's. Otherwise it takes one for one."""
    exact_boxes: int = 200
    """A price search this short is taken to full precision, whatever gap it was allowed."""
    batch_pairs: int = 300_000
    """Access points × nodes × boxes or scenarios between looks at the clock: some milliseconds."""
    box_memory: int = 64_000_000
    """Bytes of open boxes beyond which a price search goes depth first."""
    stalled_routings: int = 400_000
    stalled_pairs: int = 150
    """Exact ties can stall the price search. After so many routings, a plan with no more pairs
    than this turns to the general search, which suffers from size instead."""
    boxes_before_milp: float = 0.3
    """Ties can keep the general search's boxes open too, so its MILP takes over after this many
    for the square of the number of pairs. It is quick on few pairs, and far slower on many."""

    # The mean cost
    scenario_groups: int = 6
    """Their means keep nine tenths of what one driver of cost adds to the mean demand's."""
    plans_before_all_scenarios: int = 30
    wide_gap: float = 0.005
    """If the gap is still this wide after so many plans were routed in full, splitting will not
    close it, and all scenarios are routed at fractional points too. That is dearer otherwise."""

    def batch_size(self, points: int, nodes: int) -> int:
        return max(1, self.batch_pairs // (points * max(nodes, 1)))


TUNED = SearchSettings()
