"""From rows of labels to spans, epochs and events."""
