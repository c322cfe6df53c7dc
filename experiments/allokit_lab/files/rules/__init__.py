"""The rules of a choice among a table's rows: as asked, as found in the table, and in conflict."""
