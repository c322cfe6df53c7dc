from support.lab import change_code, lab  # noqa: F401
