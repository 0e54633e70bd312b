-- A run's later transactions only bring its times up to date.
MERGE INTO history.runs USING (SELECT $run AS run) AS given USING (run)
WHEN MATCHED THEN UPDATE SET finished_at = $finished, timings = $timings
WHEN NOT MATCHED THEN
    INSERT (run, kind, as_of, started_at, finished_at, code_version, input_hash, settings, timings)
    VALUES ($run, $kind, $as_of, $started, $finished, $code, $inputs, $settings, $timings);
