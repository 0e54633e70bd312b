-- Each member's totals on each night, its own accounts and its customers' apart by `origin`. Nothing is netted: one account's excess is never set against another's call.
CREATE OR REPLACE VIEW members AS
SELECT
    night, member, origin, currency, count(*) AS accounts, count(*) FILTER (NOT complete) AS incomplete,
    count(*) FILTER (call > 0) AS called, sum(collateral) AS collateral, sum(variation) AS variation,
    sum(equity) AS equity, sum(initial) AS initial, sum(maintenance) AS maintenance, sum(excess) AS excess,
    sum(call) AS call
FROM live.accounts
WHERE member IS NOT NULL
GROUP BY night, member, origin, currency;

-- The default fund on each night: the night's largest `cover_two` loss, the `peak` of the look-back period, the fund
-- that is `required`, and the `shortfall` of the `actual` one.
CREATE OR REPLACE VIEW default_fund AS SELECT * FROM live.default_fund;

-- Each member's worst stress loss beyond its margin, the mean of those over the look-back period, and its contribution.
CREATE OR REPLACE VIEW fund_contributions AS SELECT * FROM live.fund_contributions;
