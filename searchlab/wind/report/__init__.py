"""The pages, charts and workbooks of wind searches, backtests and comparisons."""
