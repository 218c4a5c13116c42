"""What people look at: the live view, tables, plots, HTML pages and exports."""
