-- The three sets that a merge compares, all in the table's own types.
CREATE OR REPLACE TEMP VIEW merge_scope AS
SELECT {% for name in scope %}CAST({{ name | quoted }} AS {{ types[name] }}) AS {{ name | quoted }}, {% endfor %}
FROM given_scope;

CREATE OR REPLACE TEMP VIEW merge_incoming AS
SELECT
    {% for name, type in types.items() %}
    CAST({{ name | quoted if given else "NULL" }} AS {{ type }}) AS {{ name | quoted }},
    {% endfor %}
{{ "FROM given_rows" if given else "WHERE false" }};

CREATE OR REPLACE TEMP VIEW merge_stored AS
SELECT stored.rowid AS position, stored.*
FROM history.{{ table | quoted }} AS stored
SEMI JOIN merge_scope USING ({{ scope | map("quoted") | join(", ") }})
WHERE superseded IS NULL;
