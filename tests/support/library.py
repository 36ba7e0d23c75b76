"""A sound graph with something for every kind of profiled rule."""

import datetime
import random
import string

DAY = datetime.date(2024, 1, 1)


def word(rng, length=7):
    return "".join(rng.choices(string.ascii_lowercase, k=length)).capitalize()


def library():
    """Members borrow books, which stand on shelves under a tree of topics."""
    rng = random.Random(5)
    nodes = {f"t{n}": ("Topic", {"name": word(rng)}) for n in range(80)}
    links = [(f"t{n}", "UNDER", f"t{(n - 1) // 3}") for n in range(1, 80)]
    for n in range(120):
        mail = f"{word(rng).lower()}@example.org"
        properties = {"memberId": 500 + n, "email": mail, "firstName": word(rng), "lastName": word(rng)}
        nodes[f"m{n}"] = (
            "Person Member",
            properties | {"born": f"19{rng.randrange(40, 99)}-0{1 + n % 9}-1{n % 10}"},
        )
    nodes |= {f"s{n}": ("Person Staff", {"badge": n}) for n in range(2)}
    for n in range(150):
        nodes[f"b{n}"] = (
            "Book",
            {"title": word(rng), "pages": rng.randrange(40, 900), "shelf": f"AB-{n:04}"},
        )
        links += [
            (f"b{n}", "ABOUT", f"t{topic}", {"rank": topic})
            for topic in rng.sample(range(80), rng.randint(1, 3))
        ]
    for n in range(400):
        start, state = (
            DAY + datetime.timedelta(rng.randrange(300)),
            rng.choice(["open", "returned", "returned", "late"]),
        )
        end = None if state == "open" else start + datetime.timedelta(rng.randint(1, 30))
        properties = {"start": start, "end": end, "state": state, "fee": round(rng.lognormvariate(1, 0.5), 2)}
        nodes[f"l{n}"] = ("Loan", {key: value for key, value in properties.items() if value is not None})
        links += [(f"m{rng.randrange(120)}", "TOOK", f"l{n}"), (f"l{n}", "OF", f"b{rng.randrange(150)}")]
    return nodes, links
