-- The booked trades of the days that the night settled first, or settled again for an account's trades.
WITH first_settled AS (
    SELECT day FROM live.ledger_days GROUP BY day HAVING min(night) = $night
), settled_again AS (
    SELECT account, day FROM live.ledger_entries WHERE night = $night AND cause = 'positions or trades'
)
SELECT account, date AS day, item AS contract, amount AS quantity, price
FROM live.account_rows
SEMI JOIN wanted USING (account)
ANTI JOIN (SELECT day AS date, file, line FROM live.uncounted_rows WHERE night = $night) USING (date, file, line)
WHERE event = 'trade' AND price IS NOT NULL AND fault = ''
    AND (date IN (FROM first_settled) OR (account, date) IN (FROM settled_again))
ORDER BY account, date, file, number;
