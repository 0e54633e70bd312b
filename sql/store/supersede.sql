UPDATE history.{{ table | quoted }}
SET superseded = $run
WHERE rowid IN (
    SELECT position
    FROM merge_stored AS stored
    ANTI JOIN merge_incoming AS incoming ON true
        {% for name in types %}
        AND stored.{{ name | quoted }} IS NOT DISTINCT FROM incoming.{{ name | quoted }}
        {% endfor %}
);
