-- Format 1 rejected a day's maturities together. Each now has a decision to itself.
INSERT INTO history.decisions BY NAME
SELECT decision.* REPLACE (loaded.contract AS contract, loaded.settle AS price, NULL AS move)
FROM history.decisions AS decision
JOIN history.inherited_prices AS format_1 USING (instrument)
JOIN history.settlements AS loaded USING (instrument, date)
WHERE decision.action = 'reject' AND decision.contract = '' AND date <= format_1.until
    AND decision.superseded IS NULL AND format_1.superseded IS NULL AND loaded.superseded IS NULL
    AND (instrument, date) NOT IN (SELECT (instrument, date) FROM history.accepted_settlements WHERE superseded IS NULL)
    AND (instrument, date, loaded.contract) NOT IN (SELECT (instrument, date, contract) FROM history.decisions);

DROP VIEW IF EXISTS live.inherited_prices;
DROP TABLE history.inherited_prices;

-- Format 1 kept no record of what a URL was asked for, but the run that last loaded it has its settings.
INSERT INTO history.requests BY NAME
WITH last_load AS (
    SELECT instrument, max(version) AS version
    FROM history.loads
    WHERE superseded IS NULL AND instrument NOT IN (SELECT instrument FROM history.requests)
    GROUP BY instrument
), feeds AS (
    SELECT instrument, version, settings -> ('/instruments/' || replace(replace(instrument, '~', '~0'), '/', '~1')) AS feed
    FROM last_load JOIN history.runs ON run = version
), urls AS (
    SELECT
        instrument, version, place - 1 AS place, (given ->> 'since')::DATE AS since,
        regexp_replace(given ->> 'url', '^\w+://(?:[^/]*@)?|[?#].*', '', 'g') AS name,
        regexp_extract(given ->> 'url', '^[^?#]*\?([^#]*)', 1) AS terms
    FROM feeds, unnest([feed] || json_extract(feed, '$.sources[*]')) WITH ORDINALITY AS sources(given, place)
    WHERE name IS NOT NULL
)
SELECT
    instrument, since, version,
    if(place = min(place) OVER (PARTITION BY instrument, name), name, format('{} ({})', name, place)) AS source,
    left(sha256(array_to_string(list_sort(string_split(terms, '&')), '&')), 16) AS query
FROM urls;
