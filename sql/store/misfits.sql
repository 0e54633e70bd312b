-- The key of an incoming row that lies outside the scope or is repeated, if there is one.
{% set key = key | map("quoted") | join(", ") %}
SELECT 'is outside the scope of the merge', CAST(row({{ key }}) AS VARCHAR)
FROM merge_incoming ANTI JOIN merge_scope USING ({{ scope | map("quoted") | join(", ") }})
UNION ALL
SELECT 'is given twice', CAST(row({{ key }}) AS VARCHAR) FROM merge_incoming GROUP BY {{ key }} HAVING count(*) > 1
LIMIT 1;
