"""What brokers and back offices call the columns of the accounts' files."""

from typing import Any

from riskjobs.market.readers.fields import WantedColumn
from riskjobs.market.tables.words import WORDS


def _counts(sides: str) -> str:
    nouns = ["qty", "quantity", "position", "positions", "pos", "lots", "contracts", "volume"]
    return ",".join([sides, *(f"{side} {n},{n} {side}" for side in sides.split(",") for n in nouns)])


_NAMES = WORDS["fields"] | {side: _counts(WORDS["fields"][side]) for side in ("long", "short")}

_KINDS: dict[str, Any] = {
    field: kind
    for kind, fields in (
        ("date", "date trade_date trading_day exit_date"),
        ("decimal", "quantity filled long short strike amount withdrawn commission fee"),
        ("price", "price trade_price open_price exit_price"),
    )
    for field in fields.split()
}


def _columns(fields: str, **names: str) -> tuple[WantedColumn, ...]:
    """Declare the columns of a kind of file.

    A field with "?" may be absent or blank, and one with "!" absent. `names` replace the usual ones.
    """
    return tuple(
        WantedColumn(
            name,
            _KINDS.get(name, "text"),
            field != name,
            field.endswith("?"),
            tuple(filter(None, map(str.strip, (_NAMES | names).get(name, "").split(",")))),
            tuple(WORDS["hints"].get(name, "").split()),
        )
        for field in fields.split()
        for name in [field.rstrip("?!")]
    )


_CONTRACT = "maturity? expiry? strike? right?"
# A side is found by its values, unless the settings name it.
_HOLDING = f"account contract quantity long? short? side? {_CONTRACT}"
COLUMNS = {
    "positions": _columns(f"date {_HOLDING} trade_date? trade_price? open_price?"),
    "trades": _columns(
        f"trading_day! date {_HOLDING} filled! trade_date! time? price reference? commission? fee? currency? "
        "exit_date? exit_price?",
        quantity=f"{_NAMES['quantity']}, size, volume, shares",
        # An order's id is not a fill's, since an order may be filled in equal parts.
        reference="fill id, execution id, exec id, ib exec id, trade id, trade no, deal id, id, ref, "
        "成交编号",
        currency="commission currency, ib commission currency, fee currency, ccy",
    ),
    "collateral": _columns(
        "date account amount currency! side? base_currency?",
        amount="collateral, balance, مبلغ, موجودی, ending cash, betrag, montant, importe, saldo, 金额",
    ),
    "cash": _columns(
        "date account amount currency? kind? reference? side? withdrawn?",
        date="value date, booking date, settle date, business date",
    ),
    "transfers": _columns(
        f"date account to contract? quantity? amount? currency? price? reference? {_CONTRACT}",
        account="from, from account",
        price="",
    ),
    "exercises": _columns(
        f"date account contract quantity kind reference? {_CONTRACT}", kind="event, action, transaction type"
    ),
}
DATE = COLUMNS["positions"][0]
