-- Whether the scope holds any rows yet; and the key of an incoming row that is repeated, or outside the scope.
{% set key = table.key | map("quoted") | join(", ") %}
{% include "store/stage.sql" %}
SELECT
    EXISTS (FROM merge_stored),
    (SELECT CAST(row({{ key }}) AS VARCHAR) FROM merge_incoming GROUP BY {{ key }} HAVING count(*) > 1 LIMIT 1),
    (
        SELECT CAST(row({{ key }}) AS VARCHAR)
        FROM merge_incoming ANTI JOIN merge_scope USING ({{ scope | map("quoted") | join(", ") }})
        LIMIT 1
    );
