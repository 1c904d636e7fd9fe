"""Whole tables out of one database and into another, of either kind.

Rows travel in the text format of PostgreSQL's COPY. Tables and columns are read from the database
itself, so this holds for every revision.
"""
