"""The analyses as functions. None of them writes to Neo4j.

Each takes the graph first: a path, a Neo4j driver, Arrow tables or data frames, a networkx or rustworkx
graph, a py2neo Graph or Subgraph, what `load` returned, or None for the Neo4j that the environment or
gdbplug.toml names.
"""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from gdbplug import progress
from gdbplug.api.results import Checked, Graph, Mined, Patterns, Placed, Suspects
from gdbplug.checking.options import DEFAULT_TIME_BUDGET, CheckOptions, engine_named
from gdbplug.errors import InputError
from gdbplug.formats.options import ReadOptions
from gdbplug.formats.rule_files import read_rules
from gdbplug.formats.settings_file import read_settings
from gdbplug.graph.batches import Selection
from gdbplug.jobs.check import check_job
from gdbplug.jobs.mine import mine_job
from gdbplug.jobs.options import PatternJobOptions, PlaceJobOptions
from gdbplug.jobs.patterns import patterns_job
from gdbplug.jobs.place import place_job
from gdbplug.jobs.repair import repair_job
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.results import MinedRule
from gdbplug.option_fields import from_user
from gdbplug.placement.options import PlacementOptions
from gdbplug.repairs.model import Plan
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.settings import neo4j_settings
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin, with_options
from gdbplug.sources.patterns import open_pattern_source

Rules: TypeAlias = "str | os.PathLike[str] | Mined | MinedRule | Iterable[str | os.PathLike[str] | MinedRule]"


def load(
    graph: Any = None,
    *,
    labels: Collection[str] | None = None,
    types: Collection[str] | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    quote: str | None = None,
    array_delimiter: str | None = None,
) -> Graph:
    """Read a graph once, for several analyses. `labels` and `types` select part of it.

    The other arguments say how a file or a table is written, where its content leaves doubt.

    >>> import gdbplug, networkx
    >>> gdbplug.load(networkx.karate_club_graph())
    <graph of 34 nodes and 78 relationships>
    """
    if isinstance(graph, Graph) and (labels is not None or types is not None):
        raise InputError(
            "A graph that is loaded cannot be filtered.", "Give the filters when you first load it."
        )
    source = with_options(_source(graph), ReadOptions.typed(format, delimiter, quote, array_delimiter))
    with open_origin(source, _names(labels), _names(types)) as origin:
        return Graph(origin.load(Selection()))


def check(
    graph: Any,
    rules: Rules,
    *,
    engine: str = "auto",
    limit: int | None = None,
    time_budget: float | None = DEFAULT_TIME_BUDGET,
    shards: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Checked:
    """Count each rule's violations, and name the nodes that are likely wrong.

    `rules` is rule text, a rule file, what `mine` returned, or a list of those. `limit` caps the findings of
    a rule, never its count. `time_budget` is in seconds for each rule.

    >>> import gdbplug, networkx
    >>> cities = networkx.DiGraph()
    >>> for name, zone in [("Oslo", "CET"), ("Bodø", "CET"), ("Bergen", "EET")]:
    ...     cities.add_node(name, label="City", country="Norway", zone=zone)
    >>> rule = "RULE one_zone MATCH (a:City), (b:City) WHERE a.country = b.country REQUIRE a.zone = b.zone"
    >>> result = gdbplug.check(cities, rule)
    >>> result.violations
    4
    >>> result.suspects.to_arrow().select(["id", "value", "expected"]).to_pylist()
    [{'id': 'Bergen', 'value': "'EET'", 'expected': "'CET'"}]
    """
    weighed = _rules(rules)
    parsed, precisions = [rule for rule, _ in weighed], dict(weighed)
    options = CheckOptions(engine_named(engine), limit, time_budget)
    execution = Execution(shards, threads, cluster)
    with open_origin(_source(graph)) as origin:
        checked = check_job(origin, parsed, options, execution, precisions=precisions)
    for warning in checked.result.warnings:
        progress.warn(warning)
    return Checked(**vars(checked.result), suspects=Suspects(checked.suspects))


def repair(graph: Any, rules: Rules, *, time_budget: float | None = DEFAULT_TIME_BUDGET) -> Plan:
    """Plan the changes that would mend the suspects of these rules. The graph stays as it is.

    >>> import gdbplug, networkx
    >>> cities = networkx.DiGraph()
    >>> for name, zone in [("Oslo", "CET"), ("Bodø", "CET"), ("Bergen", "EET")]:
    ...     cities.add_node(name, label="City", country="Norway", zone=zone)
    >>> rule = "RULE one_zone MATCH (a:City), (b:City) WHERE a.country = b.country REQUIRE a.zone = b.zone"
    >>> gdbplug.repair(cities, rule)
    1 repair, 0 left
    Set zone of City Bergen from 'EET' to 'CET'.
    """
    weighed, options = _rules(rules), CheckOptions(time_budget=time_budget)
    with open_origin(_source(graph)) as origin:
        return repair_job(origin, [rule for rule, _ in weighed], options, dict(weighed))


def mine(
    graph: Any = None,
    *,
    max_nodes: int = MiningOptions.max_nodes,
    min_support: int | None = MiningOptions.min_support,
    min_confidence: float | None = None,
    max_error_rate: float | None = None,
    max_premises: int = MiningOptions.max_premises,
    top: int | None = None,
    time_budget: float | None = None,
    memory_budget: int | None = None,
    engine: str = "auto",
    shards: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Mined:
    """Discover the rules that the graph nearly always follows, best first. `top=0` gives all.

    `max_error_rate` is the largest share of the nodes in its scope that a rule may blame: raise it for dirty
    data. `time_budget` is in seconds, and `memory_budget` in megabytes.

    >>> import gdbplug, networkx
    >>> parcels = networkx.DiGraph()
    >>> for number in range(120):
    ...     parcels.add_node(number, label="Parcel", zone=number % 12, fee=5 * (number % 4))
    >>> parcels.nodes[7]["fee"] = 0
    >>> mined = gdbplug.mine(parcels)
    >>> mined.rules[0].sentence
    'Parcels with the same zone have the same fee.'
    >>> gdbplug.check(parcels, mined).rules[0].findings[0].suspect_ids
    ['7']
    """
    given = dict(
        max_nodes=max_nodes,
        min_support=min_support,
        min_confidence=min_confidence,
        max_error_rate=max_error_rate,
        max_premises=max_premises,
        top=top,
        time_budget=time_budget,
        memory_budget=memory_budget,
        engine=engine_named(engine),
    )
    options, execution = from_user(MiningOptions, given), Execution(shards, threads, cluster)
    with open_origin(_source(graph)) as origin:
        return Mined(**vars(mine_job(origin, options, execution).result))


def patterns(
    graph: Any = None,
    *,
    min_support: int | float | None = None,
    min_edges: int = 1,
    max_edges: int | None = None,
    single_vertices: bool = False,
    directed: bool | None = None,
    closed: bool = False,
    maximal: bool = False,
    top: int | None = None,
    graph_ids: bool = False,
    occurrences: int = 0,
    group_by: str | None = None,
    components: bool = False,
    time_budget: float | None = None,
    shards: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Patterns:
    """Find frequent subgraphs with gSpan.

    For a list of graphs, a gSpan file, or a graph split by `group_by` or `components`, support counts
    graphs. For one graph it is MNI. An int `min_support` is a count, and a float a fraction.

    >>> import gdbplug, networkx
    >>> found = gdbplug.patterns([networkx.cycle_graph(3), networkx.path_graph(4)], min_support=2)
    >>> found.to_arrow().select(["edge_count", "support"]).to_pylist()
    [{'edge_count': 1, 'support': 2}, {'edge_count': 2, 'support': 2}]
    """
    options = PatternJobOptions(
        min_support=min_support,
        min_edges=min_edges,
        max_edges=max_edges,
        single_vertices=single_vertices,
        directed=directed,
        closed=closed,
        maximal=maximal,
        top=top,
        graph_ids=graph_ids,
        occurrences=occurrences,
        group_by=group_by,
        components=components,
        time_budget=time_budget,
    )
    execution = Execution(shards, threads, cluster)
    with open_pattern_source(_source(graph), options) as source:
        return Patterns(**vars(patterns_job(source, options, execution).result))


def place(
    graph: Any,
    shards: int,
    *,
    method: str = "fennel",
    refine: bool = False,
    passes: int = 1,
    balance: str = "nodes",
    weight: str | None = None,
    seed: int = 0,
) -> Placed:
    """Partition the graph into even shards with few edges between them.

    `method` is fennel, fennel-online, ldg, hash or multilevel. `weight` names a relationship property.

    >>> import gdbplug, networkx
    >>> placed = gdbplug.place(networkx.barbell_graph(10, 0), 2, refine=True)
    >>> placed.cut, placed.shard_sizes
    (1, [10, 10])
    """
    if method == "sql":
        raise InputError(
            "The sql method is for graphs larger than memory.", "Use `gdbplug place --method sql`."
        )
    options = PlacementOptions(shards, method, passes, balance, refine=refine, seed=seed)
    with open_origin(_source(graph)) as origin:
        placed = place_job(replace(origin, keeps_placement=False), PlaceJobOptions(options, weight=weight))
    assert placed.in_memory is not None
    return Placed(*placed.in_memory)


def _source(graph: Any) -> Any:
    if graph is None:
        return neo4j_settings(read_settings(None))
    if isinstance(graph, Graph):
        return graph._snapshot
    if type(graph).__module__.startswith("py2neo") and hasattr(graph, "service"):
        # py2neo is end-of-life, so only its login is used, with the official driver.
        profile = graph.service.profile
        if profile.protocol != "bolt":
            raise InputError(
                "This py2neo Graph talks HTTP, and gdbplug needs Bolt.", "Open it with a bolt:// URI."
            )
        scheme = profile.scheme.replace("bolt", "neo4j") if profile.get("routing") else profile.scheme
        uri = f"{scheme}://{profile.address}"
        return neo4j_settings(
            {}, uri=uri, username=profile.user, password=profile.password, database=graph.name
        )
    return graph


def _names(names: Collection[str] | None) -> Collection[str] | None:
    return [names] if isinstance(names, str) else names


def _rules(rules: Any) -> list[tuple[Rule, float]]:
    """Each with its precision. A rule that someone wrote is trusted."""
    if isinstance(rules, Mined):
        return _rules(rules.rules)
    if isinstance(rules, MinedRule):
        return [(rules.rule, rules.precision)]
    # Every rule has a pattern in brackets after a word, which sets its text apart from a file's name.
    if isinstance(rules, str) and "(" in rules and not os.path.exists(rules):
        return [(rule, 1.0) for rule in parse_rules(rules)]
    if isinstance(rules, str | os.PathLike):
        return [(rule, 1.0) for rule in read_rules(Path(rules))]
    if isinstance(rules, Iterable) and not isinstance(rules, bytes):
        return [rule for part in rules for rule in _rules(part)]
    raise InputError(
        f"A {type(rules).__name__} is not a rule.", "Give rule text, a rule file or what `mine` returned."
    )
