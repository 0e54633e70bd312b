{# The three sets that a merge compares, all in the table's own types. #}
WITH merge_scope AS (
    SELECT {% for name in scope %}CAST({{ name | quoted }} AS {{ table.type_of(name) }}) AS {{ name | quoted }}, {% endfor %}
    FROM given_scope
),
merge_incoming AS NOT MATERIALIZED (
    SELECT
        {% for name in table.columns %}
        CAST({{ name | quoted if given else "NULL" }} AS {{ table.type_of(name) }}) AS {{ name | quoted }},
        {% endfor %}
    {{ "FROM given_rows" if given else "WHERE false" }}
),
merge_stored AS (
    SELECT stored.rowid AS position, stored.*
    FROM history.{{ table.name | quoted }} AS stored
    SEMI JOIN merge_scope USING ({{ scope | map("quoted") | join(", ") }})
    WHERE superseded IS NULL
)
