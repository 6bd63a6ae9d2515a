"""Mapping and planning round obstacles. All is in `fixed_origin`, which never jumps."""
