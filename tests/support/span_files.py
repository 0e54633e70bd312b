"""A small invented SPAN file, with figures that are easy to work by hand."""

MOVES = [0, 0, 1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3, 2.88, -2.88]
CALL = [-20, 20, -70, -30, 20, 60, -130, -90, 50, 90, -200, -160, 70, 100, -190, 40]
PUT = [-20, 20, 20, 60, -70, -30, 50, 90, -130, -90, 70, 100, -200, -160, 40, -190]


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def array(losses, delta):
    return tags(ra=tags(r=1) + "".join(tags(a=loss) for loss in losses) + tags(d=delta))


def futures(number, code, scan, expiries, price=50):
    """`expiries` are by period. One long loses `scan` when the price falls by the whole range."""
    risk = array([-move * scan / 3 for move in MOVES], 1)
    lines = (tags(fut=tags(cId=pe, pe=pe, p=price, setlDate=day) + risk) for pe, day in expiries.items())
    return tags(futPf=tags(pfId=number, pfCode=code, cvf=10, valueMeth="FUT") + "".join(lines))


def options(number, code, future, period, expiry, month, strike=50):
    """A call worth 110 and a put worth 120, on the `month` of the family `future`, an id and a code."""
    call = tags(opt=tags(o="C", k=strike, p=11) + array(CALL, 0.5))
    put = tags(opt=tags(o="P", k=strike, p=12) + array(PUT, -0.5))
    series = tags(pe=period, setlDate=expiry, undC=tags(exch="X", pfId=future[0], cId=month)) + call + put
    head = tags(pfId=number, pfCode=code, cvf=10, valueMeth="EQTY", undPf=tags(pfCode=future[1]))
    return tags(oofPf=head + tags(series=series))


def spread(priority, method, rate, *legs):
    sides = "".join(tags(tLeg=tags(cc=cc, tn=tier, rs=side, i=ratio)) for cc, tier, side, ratio in legs)
    return tags(dSpread=tags(spread=priority, chargeMeth=method, rate=tags(r=1, val=rate)) + sides)


def commodity(name, families, more="", currency="USD"):
    links = "".join(tags(pfLink=tags(exch="X", pfId=number, sc=1)) for number in families)
    return tags(ccDef=tags(cc=name, currency=currency, wfprMeth="NORMAL", somMeth="GROSS") + links + more)


def span_file(day, families, rest, settled=1, house="XCH"):
    organisation = tags(ec=house, capAnov=0, curConv=tags(fromCur="EUR", toCur="USD", factor=2))
    organisation += tags(exchange=tags(exch="X") + families) + rest
    moment = tags(date=day, isSetl=settled, clearingOrg=organisation)
    return '<?xml version="1.0"?>\n' + tags(spanFile=tags(created=f"{day}1800", pointInTime=moment))


TIERS = tags(tier=tags(tn=1, sPe=202403, ePe=202406)) + tags(tier=tags(tn=2, sPe=202407, ePe=202412))
SMALL = span_file(
    20240228,
    futures(1, "AA", 300, {202403: 20240320, 202406: 20240620, 202409: 20240920})
    + options(2, "OA", (1, "AA"), 202405, 20240515, 202406)
    + futures(3, "BB", 90, {202406: 20240620, 202409: 20240920})
    + futures(4, "CC", 60, {202406: 20240620}),
    commodity(
        "A",
        [1, 2],
        tags(intraTiers=TIERS, somTiers=tags(tier=tags(tn=0, rate=tags(r=1, val=25))))
        + spread(2, "F", 40, ("A", 1, "A", 1), ("A", 2, "B", 1))
        + spread(1, "F", 10, ("A", 1, "A", 1), ("A", 1, "B", 1))
        + tags(spotRate=tags(r=1, pe=202403, sprd=3, outr=7)),
    )
    + commodity("B", [3])
    + commodity("C", [4], currency="EUR")
    + tags(
        interSpreads=spread(1, "W", 0.5, ("A", 0, "A", 1), ("B", 0, "B", 3))
        + spread(2, "W", 0.25, ("A", 0, "A", 1), ("C", 0, "B", 1))
    ),
)
