"""Two small workspaces on real prices: one where nothing happens, and one where everything does."""

import csv

from riskjobs.settings.loading import toml_string

EVE, NIGHT = "2017-07-27", "2017-07-28"

BREACHED, LIMITED, HELD = "<script>alert(1)</script>", "=1+1", "../x"
STALE, FAILED, PERSIAN = 'O\'Neil "raw"; DROP TABLE prices', "two\r\nBcc: eve@example.com", "سکه امامی"
PORTFOLIO = "</script><b>book"
CALLED, INCOMPLETE, RICH = "<img src=x onerror=alert(2)>", "=2+2\n'x'", "کارگزاری آگاه"

RISK = """
[risk]
models = ["hs", "ewma", "auto"]
window = 250
backfill_days = 40
replicates = 19
levels = 0.99
"""

_TROUBLES = f"""
[contracts.{toml_string(LIMITED)}]
size = 50
currency = "IRR"

[contracts.SP]
instrument = {toml_string(BREACHED)}
size = 50
currency = "IRR"

[contracts.COIN]
instrument = {toml_string(PERSIAN)}
size = 1000000
currency = "IRR"

[[overrides]]
contract = "COIN"
start = {NIGHT}
end = 2017-08-04
side = "short"
rate = 9
reason = "<i>Committee</i>"

[portfolios.{toml_string(PORTFOLIO)}]
weights = {{ {toml_string(LIMITED)} = 0.7, {toml_string(BREACHED)} = -0.3 }}
models = ["hs", "copula-gaussian"]

[accounts]
currency = "IRR"

[email]
sender = "Risk <risk@example.com>"
to = ["desk@example.com"]

[email.groups."../clearing"]
to = "Clearing <clearing@example.com>"
sections = ["accounts", "contracts"]
"""


def write_prices(folder, name, prices):
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    prices.rename("price").rename_axis("date").to_csv(folder / "inbox" / name)


def write_troubled(folder, sp500, nasdaq):
    sp500, nasdaq = (prices.loc[:NIGHT].tail(480) for prices in (sp500, nasdaq))
    last = sp500.index == NIGHT
    instruments = {
        BREACHED: (sp500.mask(last, sp500 * 0.975), ""),
        LIMITED: (nasdaq, "var_limit = 0.5\nmodels = ['ewma', 'garch-n', 'auto']"),
        HELD: (sp500.mask(last, sp500 * 3), ""),
        STALE: (sp500.loc[:EVE], ""),
        FAILED: (None, ""),
        PERSIAN: ((sp500 * 5e5).round(), 'returns = "difference"'),
    }
    settings = RISK + _TROUBLES
    for number, (name, (prices, more)) in enumerate(instruments.items()):
        if prices is not None:
            write_prices(folder, f"{number}.csv", prices)
        settings += f'\n[instruments.{toml_string(name)}]\nfiles = "inbox/{number}.csv"\n{more}\n'
    (folder / "riskjobs.toml").write_text(settings, encoding="utf-8")
    books = {
        "positions": [
            ("contract", "quantity"),
            (CALLED, "SP", 10),
            (INCOMPLETE, "NONE", 1),
            (RICH, "COIN", 90),
        ],
        "collateral": [("currency", "amount"), (CALLED, "IRR", 100), (RICH, "IRR", 90071992547409931)],
    }
    for name, (header, *rows) in books.items():
        with (folder / "inbox" / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            days = (EVE, NIGHT) if name == "positions" else (EVE,)
            dated = [(day, *row) for day in days for row in rows]
            csv.writer(file).writerows([("date", "account", *header), *dated])
    return folder
