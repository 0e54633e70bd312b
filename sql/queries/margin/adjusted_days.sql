-- The days on which a decision says that some of the price's move was a change of its units.
SELECT DISTINCT instrument, date FROM live.decisions WHERE action IN ('adjust', 'splice') ORDER BY ALL;
