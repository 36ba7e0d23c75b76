"""The demo's graph: a made-up chain of grocery shops, with planted errors of several kinds."""

import datetime
import itertools
import random
from typing import Any

from gdbplug.graph.records import Node, RecordSource, Relationship

# Currency, time zone and cities.
_COUNTRIES = {
    "Denmark": ("DKK", "Europe/Copenhagen", "Copenhagen Aarhus Odense Aalborg Esbjerg Randers Kolding Vejle"),
    "Finland": ("EUR", "Europe/Helsinki", "Helsinki Espoo Tampere Oulu Turku Kuopio Lahti Vaasa"),
    "Germany": ("EUR", "Europe/Berlin", "Hamburg Bremen Kiel Lübeck Rostock Hanover Flensburg Schwerin"),
    "Norway": ("NOK", "Europe/Oslo", "Oslo Bergen Trondheim Stavanger Drammen Tromsø Bodø Ålesund"),
    "Poland": ("PLN", "Europe/Warsaw", "Gdańsk Gdynia Szczecin Poznań Toruń Olsztyn Sopot Elbląg"),
    "Sweden": ("SEK", "Europe/Stockholm", "Stockholm Gothenburg Malmö Uppsala Örebro Lund Umeå Visby"),
}
# Storage and goods.
_CATEGORIES = {
    "Bakery": ("dry", "rye bread, crispbread, cinnamon buns, oat biscuits, seed rolls"),
    "Dairy": ("chilled", "butter, skyr, goat cheese, sour cream, kefir"),
    "Fish": ("chilled", "herring, smoked salmon, cod fillet, mackerel, prawns"),
    "Frozen": ("frozen", "peas, ice cream, dumplings, spinach, bilberries"),
    "Pantry": ("dry", "porridge oats, mustard, honey, lentils, coffee"),
    "Produce": ("cool", "apples, beetroot, potatoes, cabbage, carrots"),
}
_BRANDS = (
    "Northmeadow",
    "Saltmarsh",
    "Old Harbour",
    "Birchgrove",
    "Fjordside",
    "Amber Coast",
    "Three Mills",
    "Lindenhof",
    "Seagrass",
    "White Elk",
    "Copper Kettle",
    "Pinecone",
)
_DISTRICTS = ("Station", "Old Town", "Riverside")
_ORDER_COUNT = 600

# Node id, property, wrong value.
_WRONG_VALUES = (
    ("Bergen", "timeZone", "Europe/Helsinki"),
    ("Malmö Station", "country", "Denmark"),
    ("10217", "currency", "USD"),
    ("Pinecone honey", "price", "4.95"),
)
_DUPLICATED, _UNLABELLED, _REVERSED = "Lund Riverside", "Kiel", "Saltmarsh ice cream"
_UNLINKED, _BACKDATED = "10333", "10482"

# The name, kind and property of each suspect. The demo finds them by mining; only the tests read this list.
PLANTED_ERRORS = (
    *((name, "type" if key == "price" else "value", key) for name, key, _ in _WRONG_VALUES),
    *[(_DUPLICATED, "duplicate", None)] * 2,
    (_UNLABELLED, "label", None),
    ("Saltmarsh", "reversed", None),
    (_UNLINKED, "missing_relationship", None),
    (_BACKDATED, "order", "placed"),
)


class _Sample:
    """Each node's id is its name, or an order's number."""

    def __init__(self) -> None:
        self.labels: dict[str, str] = {}
        self.properties: dict[str, dict[str, Any]] = {}
        self.relationships: list[Relationship] = []

    def add(self, label: str, name: str, links: dict[str, str], **properties: Any) -> None:
        naming = {"orderNumber": int(name)} if label == "Order" else {"name": name}
        self.labels[name], self.properties[name] = label, naming | properties
        self.relationships += [Relationship(name, target, kind) for kind, target in links.items()]

    def named(self, label: str) -> list[str]:
        return [name for name in self.labels if self.labels[name] == label]

    def leading_from(self, name: str, kind: str) -> Relationship:
        return next(link for link in self.relationships if (link.source, link.type) == (name, kind))

    def plant_errors(self) -> None:
        for name, key, wrong in _WRONG_VALUES:
            self.properties[name][key] = wrong
        dates = self.properties[_BACKDATED]
        dates["placed"], dates["delivered"] = dates["delivered"], dates["placed"]
        self.labels[_UNLABELLED] = ""
        self.relationships.remove(self.leading_from(_UNLINKED, "PLACED_AT"))
        supply = self.leading_from(_REVERSED, "SUPPLIED_BY")
        self._replace(supply, source=supply.target, target=supply.source)
        # The copy has taken some of the orders, and is in no city.
        copy = f"{_DUPLICATED} again"
        self.labels[copy], self.properties[copy] = "Shop", self.properties[_DUPLICATED]
        for link in [link for link in self.relationships if link.target == _DUPLICATED][::2]:
            self._replace(link, target=copy)

    def _replace(self, link: Relationship, **ends: Any) -> None:
        self.relationships[self.relationships.index(link)] = link._replace(**ends)


def sample_graph() -> RecordSource:
    """The same graph every time."""
    rng, sample = random.Random(7), _Sample()
    for country, (currency, zone, cities) in _COUNTRIES.items():
        sample.add("Country", country, {})
        for city in cities.split():
            sample.add("City", city, {"IN_COUNTRY": country}, country=country, timeZone=zone)
            for district in _DISTRICTS:
                opened = rng.randint(1995, 2024)
                sample.add(
                    "Shop",
                    f"{city} {district}",
                    {"IN_CITY": city},
                    country=country,
                    currency=currency,
                    opened=opened,
                )
    for category in _CATEGORIES:
        sample.add("Category", category, {})
    for number, brand in enumerate(_BRANDS, start=101):
        sample.add("Supplier", brand, {}, supplierCode=f"S-{number}")
    for brand, (category, (storage, goods)) in itertools.product(_BRANDS, _CATEGORIES.items()):
        for good in goods.split(", "):
            sample.add(
                "Product",
                f"{brand} {good}",
                {"SUPPLIED_BY": brand, "IN_CATEGORY": category},
                supplierCode=sample.properties[brand]["supplierCode"],
                department=category,
                storage=storage,
                price=rng.randint(90, 1290) / 100,
            )
    shops, products = sample.named("Shop"), sample.named("Product")
    for number in range(10_001, 10_001 + _ORDER_COUNT):
        order, shop = str(number), rng.choice(shops)
        placed = datetime.date(2026, 1, 1) + datetime.timedelta(rng.randrange(300))
        sample.add(
            "Order",
            order,
            {"PLACED_AT": shop},
            currency=sample.properties[shop]["currency"],
            placed=placed,
            delivered=placed + datetime.timedelta(rng.randint(1, 6)),
        )
        for product in rng.sample(products, rng.randint(1, 3)):
            sample.relationships.append(
                Relationship(order, product, "CONTAINS", {"quantity": rng.randint(1, 12)})
            )
    sample.plant_errors()
    nodes = [
        Node(name, frozenset([label] if label else []), sample.properties[name])
        for name, label in sample.labels.items()
    ]
    return RecordSource(nodes, sample.relationships, "the sample graph")
