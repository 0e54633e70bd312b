INSERT INTO history.{{ table | quoted }} BY NAME
SELECT incoming.*, $run AS version
FROM merge_incoming AS incoming
ANTI JOIN merge_stored AS stored ON true
    {% for name in types %}
    AND stored.{{ name | quoted }} IS NOT DISTINCT FROM incoming.{{ name | quoted }}
    {% endfor %};
