"""The data assimilation cycle: from one analysis to the next forecast and its errors."""
