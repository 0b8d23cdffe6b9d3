"""Where a table comes from: text files, workbooks, archives and frames."""
