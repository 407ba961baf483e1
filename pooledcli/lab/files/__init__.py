"""Designs and results as people save them, and the files that we write back.

A file seldom says how it is laid out. So `design` and `results` list every form that a file
allows, `matching` tests each pair of forms against each other, and `choice` accepts one only if it
stands alone. A form's `strain` counts the signs in the file that it has to explain away.
"""
