-- What each account has of each currency and security before the night's variation margin, and its value as collateral.
CREATE OR REPLACE VIEW balances AS SELECT * FROM live.balances;

-- Every change in an account's cash or securities but its variation margin: the `day` that it belongs to, and its `kind`.
CREATE OR REPLACE VIEW cash_entries AS SELECT * FROM live.cash_entries;

-- Each margin call in its latest state. One that has ended keeps the `night` that ended it. `status` is `open`, `overdue`,
-- `provisional`, `paid`, `covered` or `cancelled`, and `age` is in business days.
CREATE OR REPLACE VIEW calls AS
SELECT id, account, issued, due, amount, outstanding, status, currency, age, night, version
FROM live.calls
QUALIFY night = max(night) OVER (PARTITION BY id);

-- Each call as each night left it.
CREATE OR REPLACE VIEW call_history AS SELECT * FROM live.calls;

-- Each night's postings for the back office. `amount` is credited to the account, and debited to the house.
CREATE OR REPLACE VIEW postings AS SELECT * FROM live.postings;

-- The nights whose variation margin a rerun can no longer change, and `how` each was settled: `released`, `sent` or
-- `marked`. It is `published` for a night that was recovered, or that comes from a store of format 1.
CREATE OR REPLACE VIEW settled_nights AS
FROM (
    SELECT night, how, handed_by, handed_at FROM live.handovers
    UNION ALL
    SELECT night, 'released', released_by, released_at FROM live.releases
)
QUALIFY row_number() OVER (PARTITION BY night ORDER BY handed_at) = 1;
