"""A toolbox for every layer, imported by file: parameters, blocks, threads and LAPACK."""
