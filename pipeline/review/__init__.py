"""Looking at results: the review page, and the sheet of styles."""
