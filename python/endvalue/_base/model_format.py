"""What the writer and the reader of model files must agree on."""

from endvalue.size_limits import MAX_TEXT_BYTES

KIND, FORMAT = "endvalue model", 1
DESCRIPTION = "model.json"
"""The archive's first member. It holds every field, with the name of a member for each array."""
MAX_MODEL_BYTES = MAX_TEXT_BYTES
"""Also when unpacked."""
