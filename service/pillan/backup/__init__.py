"""Backups: a folder with the settings, each table's rows, stored files and their checksums."""
