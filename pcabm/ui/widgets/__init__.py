"""Text, controls and displays, which know nothing of any one page."""
