-- The steps from `standalone` to `doubt` add up to `initial`, and the parts of the `change` to it.
CREATE TABLE history.account_margins (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    standalone DECIMAL(32, 4) NOT NULL,
    offsets DECIMAL(32, 4) NOT NULL,
    expiry DECIMAL(32, 4) NOT NULL,
    stressed DECIMAL(32, 4) NOT NULL,
    concentration DECIMAL(32, 4) NOT NULL,
    multiplier DECIMAL(32, 4) NOT NULL,
    doubt DECIMAL(32, 4) NOT NULL,
    initial DECIMAL(32, 4) NOT NULL,
    diversification DOUBLE NOT NULL,  -- the share of the positions' risk that cancels
    change DECIMAL(32, 4),  -- NULL on the first night
    change_trades DECIMAL(32, 4),
    change_prices DECIMAL(32, 4),
    change_volatility DECIMAL(32, 4),
    change_correlation DECIMAL(32, 4),
    change_policy DECIMAL(32, 4),
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_margins IS 'key: night, account';

-- Amounts are in the contract's currency.
CREATE TABLE history.maturity_margins (
    night DATE NOT NULL,
    instrument VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    maturity VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    expiry DATE NOT NULL,
    price DOUBLE NOT NULL,
    currency VARCHAR NOT NULL,
    uplift DOUBLE NOT NULL,
    expiry_rise DECIMAL(32, 4) NOT NULL,
    initial DECIMAL(32, 4) NOT NULL,
    maintenance DECIMAL(32, 4) NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.maturity_margins IS 'key: night, contract, maturity, side';

CREATE TABLE history.limit_breaches (
    night DATE NOT NULL,
    account VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    position_limit DOUBLE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.limit_breaches IS 'key: night, account, contract';

-- The name of the night's file in store/scenarios. Only the latest night's is sure to be there.
CREATE TABLE history.account_scenarios (
    night DATE NOT NULL,
    digest VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
COMMENT ON TABLE history.account_scenarios IS 'key: night';

ALTER TABLE history.accounts ADD COLUMN member VARCHAR;
ALTER TABLE history.positions ADD COLUMN initial DECIMAL(32, 4);  -- its part of the account's
ALTER TABLE history.marks ADD COLUMN model_long DECIMAL(32, 4);  -- before any policy or add-on
ALTER TABLE history.marks ADD COLUMN model_short DECIMAL(32, 4);
