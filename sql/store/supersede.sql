UPDATE history.{{ table.name | quoted }}
SET superseded = $run
WHERE rowid IN (
    {% include "store/stage.sql" %}
    SELECT position
    FROM merge_stored AS stored
    ANTI JOIN merge_incoming AS incoming ON true
        {% for name in table.columns %}
        AND stored.{{ name | quoted }} IS NOT DISTINCT FROM incoming.{{ name | quoted }}
        {% endfor %}
);
