"""Bring the text of a scenario file of format 2 into today's form. Its arrays are unchanged."""

import json
from decimal import Decimal
from typing import Any


def migrated(text: bytes) -> bytes:
    if not text.startswith(b"["):
        return text
    (night, accounts, listed, multipliers, limits, read, fixings), rules, lines = json.loads(text)
    products = {
        name: {"source": [instrument, maturity], "size": size, "currency": currency, "expiry": expiry}
        for name, (instrument, maturity, size, currency, expiry) in listed.items()
    }
    # Deposits were kept by their worth, so any rate will do for a currency that no contract is in.
    assets = {code for account in accounts.values() for code in account[6]}
    rates = dict.fromkeys(assets, Decimal(1)) | {
        products[name]["currency"]: Decimal(line[2]) / Decimal(products[name]["size"])
        for name, line in lines.items()
    }
    house = [
        night,
        {name: _account(account, multipliers.get(name, 1), rates) for name, account in accounts.items()},
        {name: account[2] for name, account in accounts.items()},
        [[name.removesuffix(f" {product['source'][1]}"), product] for name, product in products.items()],
        *(multipliers, limits, read, fixings),
    ]
    kept = {
        "house": house,
        "rules": rules,
        "lines": {name: [line[0], products[name], *line[3:]] for name, line in lines.items()},
        "assets": {code: {"currency": code} for code in assets},
        "prices": [
            [products[name]["source"], line[1]] for name, line in lines.items() if line[1] is not None
        ],
        "rates": rates,
    }
    return json.dumps(kept, default=str).encode()


def _account(old: list[Any], multiplier: str, rates: dict[str, Decimal]) -> dict[str, Any]:
    books, equity, _, floor, sound, complete, deposits = old
    return {
        "positions": books[0],
        "claimed": dict.fromkeys(books[0], 0) | books[1] if len(books) > 1 else {},
        "deposits": {code: Decimal(worth) / (rates[code] or 1) for code, worth in deposits.items()},
        "collateral": equity,
        "floor": floor,
        "multiplier": multiplier,
        "sound": sound,
        "complete": complete,
    }
