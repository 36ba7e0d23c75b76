"""A small sound graph with rules of every common kind, and the list of suspects of any graph."""

import pyarrow as pa

from gdbplug.checking.check import check
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.suspects.listing import RuleFindings, ids_in, list_suspects
from gdbplug.suspects.lookup import ShardLookup
from tests.support.graphs import graph

RULES = parse_rules("""
RULE labelled MATCH (n) REQUIRE n:%
RULE in_ends MATCH (a)-[:IN]->(b) REQUIRE a:Shop AND b:City
RULE one_city MATCH (s:Shop) REQUIRE COUNT { (s)-[:IN]->(:City) } = 1
RULE has_shops MATCH (c:City) REQUIRE EXISTS { (c)<-[:IN]-(:Shop) }
RULE no_parallels MATCH (a)-[:IN]->(b) REQUIRE COUNT { (a)-[:IN]->(b) } = 1
RULE code_key MATCH (a:Shop), (b:Shop) WHERE toLower(a.code) = toLower(b.code) REQUIRE false
RULE name_key MATCH (a:Shop), (b:Shop) WHERE a.name = b.name REQUIRE false
RULE same_country MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.country = c.country
RULE same_zone MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.zone = c.zone
RULE currency MATCH (a:Shop), (b:Shop) WHERE a.country = b.country REQUIRE a.currency = b.currency
RULE rent MATCH (a:Shop), (b:Shop) WHERE a.size = b.size REQUIRE a.rent = b.rent
RULE size_type MATCH (s:Shop) REQUIRE s.size IS :: INTEGER NOT NULL
RULE size_range MATCH (s:Shop) REQUIRE s.size >= 0 AND s.size <= 50
RULE planned_first MATCH (s:Shop) REQUIRE s.planned <= s.built
RULE built_first MATCH (s:Shop) REQUIRE s.built <= s.opened
RULE trimmed MATCH (s:Shop) REQUIRE s.name = trim(s.name)
RULE sorts MATCH (s:Shop) REQUIRE s.sort IN ['market', 'kiosk']
RULE owners MATCH (s:Shop) REQUIRE NOT s.owner IN ['Northmaedow', 'N/A']
RULE no_cycles MATCH (c:City) REQUIRE NOT EXISTS { (c)-[:UNDER*]->(c) }
RULE rooted MATCH (c:City) WHERE c.name <> 'c0' REQUIRE EXISTS { (c)-[:UNDER*]->(:City {name: 'c0'}) }
RULE lease MATCH (:Shop)-[r:IN]->(:City) WHERE r.since IS NOT NULL REQUIRE r.since <= r.until
""")


def shops():
    """Arguments for `graphs.graph`. Shop `s7` is in city `c1`: 7 mod 6. A city is under the one before."""
    nodes, links = {"p": ("Person", {"name": "p"})}, []
    for number in range(6):
        place = {"country": f"land{number % 3}", "zone": number % 3}
        nodes[f"c{number}"] = "City", {"name": f"c{number}", **place}
        links += [(f"c{number}", "UNDER", f"c{number - 1}")] * (number > 0)
        for shop in range(number, 30, 6):
            own = {"name": f"s{shop}", "code": f"K{shop}", "currency": f"coin{number % 3}", "sort": "market"}
            figures = {"size": shop % 5, "rent": 10 * (shop % 5), "owner": "Northmeadow"}
            dates = {"planned": "2020-01-01", "built": "2021-01-01", "opened": "2022-01-01"}
            nodes[f"s{shop}"] = "Shop", place | own | figures | dates
            links.append((f"s{shop}", "IN", f"c{number}"))
    return nodes, links


def suspects_in(shards, source, rules=RULES, precisions=None):
    checked = [
        RuleFindings(result.rule, result.findings, (precisions or {}).get(result.name, 1.0))
        for result in check(shards, rules).rules
    ]
    ids = pa.array([node.id for node in source.node_records])
    return list_suspects(checked, ShardLookup(shards, ids, ids_in(checked))), checked


def damaged_shops():
    """With errors of seven kinds, no two of them on one node."""
    nodes, links = shops()
    nodes["s1"][1].update(country="land2")
    nodes["s2"][1].update(size="2")
    nodes["s3"][1].update(planned="2023-01-01", opened="2020-01-01")
    nodes["s4"][1].update(owner="Northmaedow")
    nodes["c5"] = "", nodes["c5"][1]
    nodes["copy"] = nodes["s6"]
    links[links.index(("s7", "IN", "c1"))] = "c1", "IN", "s7"
    return graph(nodes, [*links, ("s8", "IN", "c2")])
