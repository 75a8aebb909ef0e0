"""What Dagster's UI shows about an asset: its columns, lineage and source."""

import inspect
from typing import Any

import dagster as dg

import sql
from assets import GRAPH
from reports.rows import as_markdown
from warehouse.engine.asset import Asset
from warehouse.schema import Table


def table_metadata(table: Table) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            column.public_name,
            column.type.view_type,
            column.meaning,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for column in table.columns
    ]
    metadata: dict[str, Any] = {
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/table_name": table.view or table.name,
        "grain": table.grain,
    }
    if lineage := {
        column.public_name: GRAPH.sources_of(column) for column in table.columns if column.sources
    }:
        metadata["dagster/column_lineage"] = dg.TableColumnLineage(
            {
                name: list(
                    {dg.TableColumnDep(dg.AssetKey(GRAPH.key_of(source)), of): None for source, of in sources}
                )
                for name, sources in lineage.items()
            }
        )
        # The open-source UI does not draw column lineage, but it renders a table of it.
        rows = [
            (name, ", ".join(f"{source.name}.{of}" for source, of in sources))
            for name, sources in lineage.items()
        ]
        metadata["column_lineage"] = dg.MetadataValue.md(as_markdown(("column", "from"), rows))
    return metadata


def source_metadata(asset: Asset) -> dict[str, Any]:
    sql_files = sql.filed_under(asset.name)
    rule = dg.LocalFileCodeReference(
        file_path=inspect.getfile(asset.rule), line_number=asset.rule.__code__.co_firstlineno, label="rule"
    )
    queries = [
        dg.LocalFileCodeReference(file_path=str(sql.path(name)), line_number=1, label=f"{name}.sql")
        for name in sql_files
    ]
    metadata: dict[str, Any] = {
        "dagster/code_references": dg.CodeReferencesMetadataValue(code_references=[rule, *queries])
    }
    if sql_files:
        metadata["sql"] = dg.MetadataValue.md(
            "\n".join(f"### {name}.sql\n```sql\n{sql.text(name)}```" for name in sql_files)
        )
    return metadata
