-- Each table as it stands now or, after SET VARIABLE run = N, as it stood after run N.
{% for table in tables %}
CREATE OR REPLACE VIEW live.{{ table | quoted }} AS
SELECT * EXCLUDE (superseded)
FROM history.{{ table | quoted }}
WHERE version <= coalesce(getvariable('run'), 2147483646)
    AND coalesce(superseded, 2147483647) > coalesce(getvariable('run'), 2147483646);
{% endfor %}
