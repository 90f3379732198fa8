"""Records what an install answers to many runs, and compares two such records.

    python -m scripts.answers record OUT.json [-k SUBSTRING]
    python -m scripts.answers compare OLD.json NEW.json

A record does not say what is right. It shows whether a change has moved a result by a bit or a
message by a word, so compare only records from one machine with the same libraries.

A case is a Python expression, which is also its name. It may use the public interface, and the
names that `inputs.namespace` gives. Make both records with the same version of this tool.
"""
