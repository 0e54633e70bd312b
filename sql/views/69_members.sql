-- Each member's totals on each night. Nothing is netted: one account's excess meets no other's call.
CREATE OR REPLACE VIEW members AS
SELECT
    night, member, currency, count(*) AS accounts, count(*) FILTER (NOT complete) AS incomplete,
    count(*) FILTER (call > 0) AS called, sum(collateral) AS collateral, sum(variation) AS variation,
    sum(equity) AS equity, sum(initial) AS initial, sum(maintenance) AS maintenance, sum(excess) AS excess,
    sum(call) AS call
FROM live.accounts
WHERE member IS NOT NULL
GROUP BY night, member, currency;
