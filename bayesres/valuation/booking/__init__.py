"""From a segment's fits to the figure that is booked. Nothing here fits a method."""
