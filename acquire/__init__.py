"""Instruments and files to records: formats, geometry tables, drivers, triggers and the publisher."""
