"""A fibre's record, from the strain that any launch gives."""
