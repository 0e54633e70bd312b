-- The posted trades and transfers of positions, of the days that the night settled first, or settled again for an account's trades.
WITH first_settled AS (
    SELECT day FROM live.ledger_days GROUP BY day HAVING min(night) = $night
), settled_again AS (
    SELECT account, day FROM live.ledger_entries WHERE night = $night AND cause = 'positions or trades'
), counted AS (
    FROM live.account_rows
    ANTI JOIN (SELECT day AS date, file, line FROM live.uncounted_rows WHERE night = $night) USING (date, file, line)
    WHERE fault = '' AND (date IN (FROM first_settled) OR date IN (SELECT day FROM settled_again))
), legs AS (
    SELECT account, date, file, number, item, amount, price, 'trade' AS way
    FROM counted WHERE event = 'trade' AND price IS NOT NULL
    UNION ALL
    SELECT account, date, file, number, item, amount, price, 'out' FROM counted WHERE event = 'position transfer'
    UNION ALL
    SELECT counterparty, date, file, number, item, amount, price, 'in' FROM counted WHERE event = 'position transfer'
    UNION ALL
    SELECT account, date, file, number, item, amount, price, event FROM counted WHERE kind = 'exercises'
)
SELECT account, date AS day, item AS contract, amount AS quantity, price, way
FROM legs
SEMI JOIN wanted USING (account)
WHERE date IN (FROM first_settled) OR (account, date) IN (FROM settled_again)
ORDER BY account, date, file, number;
