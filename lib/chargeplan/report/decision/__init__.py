"""The parts of the report that a decision rests on, in its order."""
