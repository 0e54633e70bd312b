-- Who released each version of a night under `[approval]`, and when. `run` is that version, as in `runs`.
CREATE OR REPLACE VIEW releases AS
SELECT night, night_run AS run, role, released_by, released_at FROM live.releases;
