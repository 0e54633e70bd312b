-- The settings, other than these, that any night has been run with from `$version` on.
SELECT DISTINCT settings
FROM history.runs
WHERE run >= $version AND as_of IS NOT NULL AND kind <> 'recovery' AND settings <> $settings;
