-- Undo what a run wrote before it was recorded.
BEGIN;
{% for table in tables %}
DELETE FROM history.{{ table | quoted }} WHERE version > (SELECT coalesce(max(run), 0) FROM history.runs);
UPDATE history.{{ table | quoted }} SET superseded = NULL WHERE superseded > (SELECT coalesce(max(run), 0) FROM history.runs);
{% endfor %}
UPDATE store_format SET unfinished = false;
COMMIT;
