"""What the end values are worth: a weekly simulation of real cascades under each method."""
