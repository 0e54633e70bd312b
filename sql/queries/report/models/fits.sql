SELECT fit.instrument, fit.model, n, status, fit.reason, fit.loglik, params, fit.state,
    verdict AS peer_verdict, peer.reason AS peer_reason
FROM live.fits AS fit
JOIN subjects ON subjects.instrument = fit.instrument AND fit.as_of = last_date
LEFT JOIN live.cross_checks AS peer
    ON peer.instrument = fit.instrument AND peer.as_of = fit.as_of AND peer.model = fit.model
ORDER BY fit.instrument, fit.model;
