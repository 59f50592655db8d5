"""From generating functions to moment equations to a ClosedForm."""
