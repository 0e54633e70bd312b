-- Tonight's fits, each with its latest check by `arch`, which is at most a week old.
SELECT fit.instrument, fit.model, n, status, fit.reason, fit.loglik, params, fit.state,
    verdict AS peer_verdict, peer.reason AS peer_reason, peer.as_of AS peer_as_of
FROM live.fits AS fit
JOIN subjects ON subjects.instrument = fit.instrument AND fit.as_of = last_date
LEFT JOIN (
    SELECT checks.*
    FROM live.cross_checks AS checks JOIN subjects USING (instrument)
    WHERE as_of <= last_date AND as_of > (SELECT min(CAST(last_date AS DATE)) - 7 FROM subjects)
    QUALIFY as_of = max(as_of) OVER (PARTITION BY instrument)
) AS peer ON peer.instrument = fit.instrument AND peer.model = fit.model
ORDER BY fit.instrument, fit.model;
