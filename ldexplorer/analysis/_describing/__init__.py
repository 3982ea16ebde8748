"""Clusters and rows in the table's own terms: profiles, rules and outliers."""
