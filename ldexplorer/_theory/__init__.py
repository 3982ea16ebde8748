"""What the dashboard's theory views and ``ldexplorer.plots`` both draw. No plotting library."""
