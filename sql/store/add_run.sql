INSERT INTO history.runs (run, kind, as_of, started_at, finished_at, code_version, input_hash, settings, timings)
VALUES ($run, $kind, $as_of, $started, $finished, $code, $inputs, $settings, $timings);
