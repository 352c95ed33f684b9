"""Many runs, one table.

``plan`` reads a sweep file into points, ``point`` measures one, ``local`` and ``cluster`` hand them
to workers, ``folder`` keeps what is finished, and ``table`` and ``page`` show it.
"""
