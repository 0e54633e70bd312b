INSERT INTO history.{{ table.name | quoted }} BY NAME
{% include "store/stage.sql" %}
SELECT incoming.*, $run AS version
FROM merge_incoming AS incoming
{% if occupied %}
ANTI JOIN merge_stored AS stored ON true
    {% for name in table.columns %}
    AND stored.{{ name | quoted }} IS NOT DISTINCT FROM incoming.{{ name | quoted }}
    {% endfor %}
{% endif %};
