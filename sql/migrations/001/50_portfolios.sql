-- `instrument` names the portfolio, as in `forecasts`, and `asset` an instrument that it holds.

CREATE TABLE history.portfolios (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    gross DOUBLE,  -- money; NULL for a portfolio of weights
    first_day DATE NOT NULL,
    shared_days INTEGER NOT NULL,
    days_lost INTEGER NOT NULL,  -- since first_day, only some of the assets had a price
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.holdings (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    asset VARCHAR NOT NULL,
    weight DOUBLE NOT NULL,  -- signed share of the gross exposure
    value DOUBLE,
    days_lost INTEGER NOT NULL,  -- this asset had a price, and another had none
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Tau and tail dependence are means over all pairs. One copula `leads`: the one whose figures are
-- published, or else that of the lowest AIC.
CREATE TABLE history.copulas (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    marginal VARCHAR NOT NULL,
    draws INTEGER NOT NULL,
    leads BOOLEAN NOT NULL,
    loglik DOUBLE,
    aic DOUBLE,
    tau DOUBLE NOT NULL,
    lower_tail DOUBLE NOT NULL,
    upper_tail DOUBLE NOT NULL,
    opposite_tail DOUBLE NOT NULL,
    params VARCHAR NOT NULL,  -- JSON
    reason VARCHAR NOT NULL,  -- the bounds that the fit sits on
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Among the ten largest positions.
CREATE TABLE history.copula_pairs (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    other VARCHAR NOT NULL,
    tau DOUBLE NOT NULL,
    lower_tail DOUBLE NOT NULL,
    upper_tail DOUBLE NOT NULL,
    opposite_tail DOUBLE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.diversification (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    var DOUBLE NOT NULL,
    es DOUBLE NOT NULL,
    standalone_es DOUBLE NOT NULL,
    gain DOUBLE NOT NULL,
    var_error DOUBLE NOT NULL,  -- Monte Carlo standard errors
    es_error DOUBLE NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

-- Contributions sum to the ES of `model`. A published model that is not a copula sees no assets, so its ES
-- is split in the shares of the leading copula, `shares_from`, and it has no standalone_es.
CREATE TABLE history.contributions (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    side VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    horizon INTEGER NOT NULL,
    asset VARCHAR NOT NULL,
    contribution DOUBLE,
    share DOUBLE,
    standalone_es DOUBLE,
    shares_from VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);

CREATE TABLE history.portfolio_stress (
    instrument VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    scenario VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,  -- worst, period or shock
    start_date DATE,
    end_date DATE,
    loss DOUBLE,  -- plain percent of the gross exposure; NULL with a reason
    amount DOUBLE,  -- the same in money, for a portfolio of positions
    worst_asset VARCHAR,
    reason VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    superseded INTEGER
);
